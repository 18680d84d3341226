// Sums each action's largest reduced profit at each of TRIALS multipliers: the twin of `reduced_profits` in
// `src/backend/ascent/table.rs`. The host widens `up` and `down` by more than f32 can lose here.

struct Params {
    three: u32,
    first_group: u32,
    actions: u32,
    share: u32,
    trials: array<vec4<f32>, TRIALS / 4u>,
    usage: vec2<f32>,
    // Turns a sum, in sets, into money.
    scale: f32,
    // 1 plus and 1 less the relative error of a term.
    up: f32,
    down: f32,
}

fn term_at(slot: u32, row: ActionRow) -> f32 {
    return select(0.0, in_sets(sums[slot]) * params.scale, slot > row.first_slot);
}

fn width_at(slot: u32) -> f32 {
    return f32(breakpoints[slot] - breakpoints[slot - 1u]);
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
fn sum_peaks(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    let own: vec2<u32> = actions_of(group, lane);
    let multiplier: f32 = trial(lane % TRIALS);
    var sum: f32 = 0.0;
    for (var action: u32 = own.x; action < own.y; action += TEAM) {
        let row: ActionRow = actions[action];
        let end: u32 = actions[action + 1u].first_slot;
        var best: f32 = 0.0;
        for (var slot: u32 = row.first_slot + 1u; slot < end; slot++) {
            best = max(best, reduced_profit(slot, row, end, priced_cost(row, multiplier) * params.down));
        }
        sum += best;
    }
    sum = team_sum(vec4(sum), lane, TRIALS).x;
    if lane < TRIALS {
        partial_sums[group * TRIALS + lane] = sum;
    }
    finish(lane);
}
