// Sums each action's largest reduced profit at each factor on the mean multipliers: the twin of `reduced_profits` in
// `src/backend/ascent/table.rs`. The host widens `up` and `down` by more than f32 can lose here.

// The sums of all steps: a low and a high word. `params.coverage` is for all their sets.
@group(0) @binding(6) var<storage, read> sums: array<vec2<u32>>;

fn term_at(slot: u32, row: ActionRow) -> f32 {
    return select(0.0, in_sets(sums[slot]) / params.coverage, slot > row.first_slot);
}

// The bound for the levels above the breakpoint before that of `slot`, and up to it. The action's slots end at `end`.
fn reduced_profit(slot: u32, row: ActionRow, end: u32, cost: f32) -> f32 {
    let top: f32 = term_at(slot, row) * params.up;
    let width: f32 = width_at(slot);
    let most: f32 = width - 1.0;
    var right: f32 = 0.0;
    if row.concave != 0u && most > 0.0 && slot + 1u < end && most <= f32(LIFT) * width_at(slot + 1u) {
        right = max((term_at(slot + 1u, row) * params.down - top) / width_at(slot + 1u), 0.0);
    }
    // The units that are left out, and what the rest can be worth.
    var fewer: f32 = select(most, 0.0, right >= cost);
    var worth: f32 = top - right * fewer;
    if row.concave != 0u && most > 0.0 && slot > row.first_slot + 1u && right < cost {
        let base: f32 = term_at(slot - 1u, row) * params.up;
        let left: f32 = (base - term_at(slot - 2u, row) * params.down) / width_at(slot - 1u);
        if cost < left {
            fewer = clamp(width - (top - right * width - base) / (left - right), 0.0, most);
        }
        worth = min(top - right * fewer, base + left * (width - fewer));
    }
    return worth - cost * (f32(breakpoints[slot]) - fewer);
}

@compute @workgroup_size(WIDE_GROUP)
fn sum_profits(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    let end: u32 = min((group + 1u) * TEAM * params.share, params.actions);
    let own_factor: f32 = factor(lane % TRIALS);
    var sum: f32 = 0.0;
    for (var number: u32 = group * TEAM * params.share + lane / TRIALS; number < end; number += TEAM) {
        let action: Action = action_at(number);
        // The mean is the second word of the pair before it.
        let cost: f32 = (action.head.unit_cost + own_factor * charges(action, 0u, MEAN - 1u).y) * params.down;
        var best: f32 = 0.0;
        for (var slot: u32 = action.head.first_slot + 1u; slot < action.end; slot++) {
            var extra: f32 = 0.0;
            if params.has_extras != 0u {
                extra = extras_at(slot).y + own_factor * charges(action, slot - action.head.first_slot, MEAN - 1u).y;
            }
            best = max(best, reduced_profit(slot, action.head, action.end, cost) - extra * params.down);
        }
        sum += best;
    }
    sum = team_sum(vec4(sum), lane, TRIALS).x;
    if lane < TRIALS {
        duals[LIMIT_WORDS * params.limits + group * TRIALS + lane] = sum;
    }
    finish(lane);
}
