// Sums the largest margin of each action at each of PRICES prices: the twin of `LapTable::margins` in
// `src/backend/laps.rs`. The host widens `up` and `down` by more than f32 can lose here.

struct Params {
    three: u32,
    first_group: u32,
    actions: u32,
    share: u32,
    // The prices.
    by_price: array<vec4<f32>, PRICES / 4u>,
    // Turns a sum, in sets, into money.
    scale: f32,
    // 1 plus and 1 less the relative error of a term.
    up: f32,
    down: f32,
}

fn peak(action: u32, price: f32) -> f32 {
    let row: ActionRow = actions[action];
    let unit_cost: f32 = price * row.unit_cost * params.down;
    var best: f32 = 0.0;
    // The terms of the knot before, and of the one before that.
    var earlier: vec2<f32> = vec2(0.0);
    for (var slot: u32 = row.first_slot + 1u; slot < actions[action + 1u].first_slot; slot++) {
        let term: f32 = in_sets(sums[slot]) * params.scale;
        let width: u32 = knots[slot] - knots[slot - 1u];
        var worth: f32 = term * params.up;
        var units: f32 = 1.0;
        if row.concave != 0u && slot > row.first_slot + 1u && width > 1u {
            let base: f32 = earlier.x * params.up;
            let slope: f32 = (base - earlier.y * params.down) / f32(knots[slot - 1u] - knots[slot - 2u]);
            if slope > unit_cost {
                units = clamp((worth - base) / slope, 1.0, f32(width));
            }
            worth = min(worth, base + slope * units);
        }
        best = max(best, worth - unit_cost * (f32(knots[slot - 1u]) + units));
        earlier = vec2(term, earlier.x);
    }
    return best;
}

@compute @workgroup_size(WIDE_GROUP)
fn sum_peaks(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    let own: vec2<u32> = actions_of(group, lane);
    let price: f32 = of_team(lane);
    var sum: f32 = 0.0;
    for (var action: u32 = own.x; action < own.y; action += TEAM) {
        sum += peak(action, price);
    }
    sum = team_sum(vec4(sum), lane, PRICES).x;
    if lane < PRICES {
        prices[FIRST_PART + group * PRICES + lane] = sum;
    }
    finish(lane);
}
