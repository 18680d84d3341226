// Moves every action along the sums of a lap: the twin of `src/backend/cpu/laps/step.rs`.
//
// Under a budget, `try_prices` and `set_prices` first find the prices at which the step spends just the budget.

struct Params {
    three: u32,
    first_group: u32,
    actions: u32,
    share: u32,
    // The factors on the last prices that are tried.
    by_price: array<vec4<f32>, PRICES / 4u>,
    // For the proposal and the anchor.
    step_sizes: vec2<f32>,
    retention: vec2<f32>,
    // The lap's sets over the nodes, which turns money into sets.
    coverage: f32,
    ceiling: f32,
    // In sets.
    budget: f32,
    // The lap's share of all sets so far.
    weight: f32,
}

// The sums of this lap, as `contacts.wgsl` leaves them.
@group(0) @binding(6) var<storage, read_write> lap_sums: array<vec2<u32>>;
@group(0) @binding(7) var<storage, read_write> positions: array<f32>;
@group(0) @binding(8) var<storage, read_write> noise: array<f32>;

const FIRST_SUM: u32 = TOTAL_WORDS * LAP_TOTALS / 2u;
const LEAST_NORMAL: f32 = 1.1754944e-38;

// The units between two neighbouring knots, as one lap saw them. All amounts are in sets.
struct Rung {
    gain: f32,
    cost: f32,
    strength: f32,
    noise: f32,
}

// What a rung does at one price: its move for a step size of 1, and its noise after that.
struct Push {
    shift: f32,
    noise: f32,
}

fn gain_of(slot: u32) -> f32 {
    return in_sets(lap_sums[FIRST_SUM + slot]);
}

// The rung that ends at the knot of `slot`.
fn rung_to(slot: u32, row: ActionRow, gain: f32, past: f32) -> Rung {
    let width: f32 = f32(knots[slot] - knots[slot - 1u]);
    return Rung(gain, row.unit_cost * params.coverage * width, min(row.strength * width, 1.0), past);
}

fn anchor_rung(slot: u32, row: ActionRow) -> Rung {
    let below: f32 = select(0.0, gain_of(slot - 1u), slot - 1u > row.first_slot);
    return rung_to(slot, row, gain_of(slot) - below, noise[slot] * params.retention.y);
}

// `end` is the end of the action's slots.
fn proposal_rung(row: ActionRow, end: u32) -> Rung {
    let slot: u32 = min(row.first_slot + u32(max(positions[row.first_slot], 0.0)) + 1u, end - 1u);
    return rung_to(slot, row, gain_of(row.first_slot), noise[row.first_slot] * params.retention.x);
}

fn inertia(rung: Rung, per_price: f32, past: f32) -> f32 {
    let strength: f32 = rung.strength * per_price;
    return sqrt(max(NOISE_WEIGHT * past + rung.cost * rung.cost + STRENGTH_WEIGHT * strength * strength, LEAST_NORMAL));
}

fn push(rung: Rung, per_price: f32) -> Push {
    let slope: f32 = rung.gain * per_price - rung.cost;
    let past: f32 = rung.noise + slope * slope;
    return Push(slope / inertia(rung, per_price, past), past);
}

// The proposal's push, with the size of its step in the shift.
fn propose(row: ActionRow, end: u32, per_price: f32) -> Push {
    let rung: Rung = proposal_rung(row, end);
    let own: Push = push(rung, per_price);
    return Push(params.step_sizes.x * (1.0 + BOLDNESS * rung.strength * rung.strength) * own.shift, own.noise);
}

// The proposal's and the anchor's price that a lane's team tries.
fn trial_prices(lane: u32) -> vec2<f32> {
    return clamp(vec2(prices[0], prices[1]) * of_team(lane), vec2(1.0), vec2(1e30));
}

// What the proposal and the anchor would spend on an action after a step.
fn spending(action: u32, per_prices: vec2<f32>) -> vec2<f32> {
    let row: ActionRow = actions[action];
    let end: u32 = actions[action + 1u].first_slot;
    let proposal: Push = propose(row, end, per_prices.x);
    let proposed: f32 = positions[row.first_slot] + proposal.shift;
    var spent: vec2<f32> = vec2(0.0);
    for (var slot: u32 = row.first_slot + 1u; slot < end; slot++) {
        let rung: Rung = anchor_rung(slot, row);
        let anchored: f32 = positions[slot] + params.step_sizes.y * push(rung, per_prices.y).shift;
        spent += rung.cost * saturate(vec2(proposed - f32(slot - 1u - row.first_slot), anchored));
    }
    return spent;
}

@compute @workgroup_size(WIDE_GROUP)
fn try_prices(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    let own: vec2<u32> = actions_of(group, lane);
    let per_prices: vec2<f32> = 1.0 / trial_prices(lane);
    var spent: vec2<f32> = vec2(0.0);
    for (var action: u32 = own.x; action < own.y; action += TEAM) {
        spent += spending(action, per_prices);
    }
    spent = team_sum(vec4(spent, 0.0, 0.0), lane, PRICES).xy;
    if lane < PRICES {
        prices[FIRST_PART + 2u * (group * PRICES + lane)] = spent.x;
        prices[FIRST_PART + 2u * (group * PRICES + lane) + 1u] = spent.y;
    }
    finish(lane);
}

// One workgroup adds up what `try_prices` found, and interpolates at the first price that keeps to the budget.
@compute @workgroup_size(WIDE_GROUP)
fn set_prices(@builtin(local_invocation_index) lane: u32) {
    let groups: u32 = (params.actions + TEAM * params.share - 1u) / (TEAM * params.share);
    var spent: vec2<f32> = vec2(0.0);
    for (var part: u32 = lane; part < groups * PRICES; part += WIDE_GROUP) {
        spent += vec2(prices[FIRST_PART + 2u * part], prices[FIRST_PART + 2u * part + 1u]);
    }
    spent = team_sum(vec4(spent, 0.0, 0.0), lane, PRICES).xy;
    put_part(lane, vec4(spent, trial_prices(lane)));
    storageBarrier();
    workgroupBarrier();
    if lane == 0u {
        var found: vec2<f32> = part_of(PRICES - 1u).zw;
        for (var number: u32 = PRICES; number > 0u; number--) {
            let here: vec4<f32> = part_of(number - 1u);
            let cheaper: vec4<f32> = part_of(max(number, 2u) - 2u);
            let back: vec2<f32> = saturate((params.budget - here.xy) / max(cheaper.xy - here.xy, vec2(1e-20)));
            found = select(found, here.zw + back * (cheaper.zw - here.zw), here.xy <= vec2(params.budget));
        }
        prices[0] = found.x;
        prices[1] = found.y;
        prices[2] = prices[2] * (1.0 - params.weight) + found.y * params.weight;
    }
    finish(lane);
}

// No knot is taken more than the one before. Those that would be share their mean, and so move as one.
fn pool(row: ActionRow, end: u32, per_price: f32) {
    for (var last: u32 = row.first_slot + 2u; last < end; last++) {
        var first: u32 = last;
        var mean: f32 = positions[last];
        var total: f32 = inertia(rung_to(last, row, 0.0, 0.0), per_price, noise[last]);
        while first > row.first_slot + 1u && positions[first - 1u] < mean {
            first--;
            let weight: f32 = inertia(rung_to(first, row, 0.0, 0.0), per_price, noise[first]);
            total += weight;
            mean += (positions[first] - mean) * weight / total;
        }
        for (; first <= last; first++) {
            positions[first] = mean;
        }
    }
}

fn step_action(action: u32) {
    let row: ActionRow = actions[action];
    let end: u32 = actions[action + 1u].first_slot;
    let per_prices: vec2<f32> = 1.0 / vec2(prices[0], prices[1]);
    let proposal: Push = propose(row, end, per_prices.x);
    let moved: f32 = positions[row.first_slot] + proposal.shift;
    positions[row.first_slot] = clamp(moved, -OVERRUN, f32(end - 1u - row.first_slot) + OVERRUN);
    noise[row.first_slot] = proposal.noise;

    var in_order: bool = true;
    var before: f32 = params.ceiling;
    for (var slot: u32 = row.first_slot + 1u; slot < end; slot++) {
        let anchor: Push = push(anchor_rung(slot, row), per_prices.y);
        let position: f32 = positions[slot] + params.step_sizes.y * anchor.shift;
        positions[slot] = position;
        noise[slot] = anchor.noise;
        in_order = in_order && min(position, params.ceiling) <= max(before, 0.0);
        before = position;
    }
    if !in_order {
        pool(row, end, per_prices.y);
    }
    for (var slot: u32 = row.first_slot; slot < end; slot++) {
        if slot > row.first_slot {
            positions[slot] = clamp(positions[slot], 0.0, params.ceiling);
        }
        let added: vec2<u32> = lap_sums[FIRST_SUM + slot];
        let sum: vec2<u32> = sums[slot] + added;
        sums[slot] = vec2(sum.x, sum.y + u32(sum.x < added.x));
        lap_sums[FIRST_SUM + slot] = vec2(0u);
    }
}

// An invocation for each action.
@compute @workgroup_size(GROUP)
fn take_steps(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let action: u32 = (params.first_group + id.x) * GROUP + lane;
    if action < params.actions {
        step_action(action);
    }
    finish(lane);
}
