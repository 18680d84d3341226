// Moves every action along the sums of a mini-batch: the twin of `src/backend/cpu/ascent/step.rs`.
//
// Under a limit, `try_multipliers` first tells the host how much of it the step would use at each trial multiplier.

struct Params {
    three: u32,
    first_group: u32,
    actions: u32,
    share: u32,
    // The proposal's, and then the anchor's. `take_steps` takes the first of each.
    trials: array<vec4<f32>, TRIALS / 2u>,
    usage: vec2<f32>,
    // For the proposal and the anchor.
    step_sizes: vec2<f32>,
    retention: vec2<f32>,
    // The step's sets over the nodes, which turns money into sets.
    coverage: f32,
    ceiling: f32,
}

// The sums of this step, as `contacts.wgsl` leaves them.
@group(0) @binding(6) var<storage, read_write> step_sums: array<vec2<u32>>;
@group(0) @binding(7) var<storage, read_write> positions: array<f32>;
@group(0) @binding(8) var<storage, read_write> second_moments: array<f32>;

const FIRST_SUM: u32 = TOTAL_WORDS * SET_TOTALS / 2u;

// The units between two neighbouring breakpoints, as one mini-batch saw them. Gain and strength are a unit's, in sets.
struct Increment {
    width: f32,
    gain: f32,
    strength: f32,
    second_moment: f32,
}

// What an increment does at one priced cost: its move for a step size of 1, and its second moment after that.
struct Push {
    shift: f32,
    second_moment: f32,
}

fn gain_of(slot: u32) -> f32 {
    return in_sets(step_sums[FIRST_SUM + slot]);
}

// The increment that ends at the breakpoint of `slot`.
fn increment_to(slot: u32, row: ActionRow, gain: f32, past: f32) -> Increment {
    let width: f32 = f32(breakpoints[slot] - breakpoints[slot - 1u]);
    return Increment(width, gain / width, min(row.strength, 1.0 / width), past);
}

fn anchor_increment(slot: u32, row: ActionRow) -> Increment {
    let below: f32 = select(0.0, gain_of(slot - 1u), slot - 1u > row.first_slot);
    return increment_to(slot, row, gain_of(slot) - below, second_moments[slot] * params.retention.y);
}

// `end` is the end of the action's slots.
fn proposal_increment(row: ActionRow, end: u32) -> Increment {
    let slot: u32 = min(row.first_slot + u32(max(positions[row.first_slot], 0.0)) + 1u, end - 1u);
    return increment_to(slot, row, gain_of(row.first_slot), second_moments[row.first_slot] * params.retention.x);
}

// 1 ÷ the priced cost of a unit, for the proposal and the anchor, at their trial multipliers of this number.
fn per_prices_at(row: ActionRow, number: u32) -> vec2<f32> {
    let costs: vec2<f32> = vec2(priced_cost(row, trial(number)), priced_cost(row, trial(TRIALS + number)));
    return 1.0 / max(costs, vec2(LEAST_PRICE * (row.strength + LEAST_PRICE)));
}

fn inertia(increment: Increment, per_price: f32, past: f32) -> f32 {
    let strength: f32 = increment.strength * per_price;
    return sqrt(MOMENT_WEIGHT * past + params.coverage * params.coverage + STRENGTH_WEIGHT * strength * strength);
}

fn push(increment: Increment, per_price: f32) -> Push {
    let slope: f32 = increment.gain * per_price - params.coverage;
    let past: f32 = increment.second_moment + slope * slope;
    return Push(slope / inertia(increment, per_price, past), past);
}

// The proposal's push, with the size of its step in the shift.
fn propose(row: ActionRow, end: u32, per_price: f32) -> Push {
    let increment: Increment = proposal_increment(row, end);
    let own: Push = push(increment, per_price);
    let strength: f32 = increment.strength * increment.width;
    return Push(params.step_sizes.x * (1.0 + BOLDNESS * strength * strength) * own.shift, own.second_moment);
}

// How much of the limit an action would use in the proposal and in the anchor, after a step at these trials.
fn usage_after(action: u32, number: u32) -> vec2<f32> {
    let row: ActionRow = actions[action];
    let end: u32 = actions[action + 1u].first_slot;
    let per_prices: vec2<f32> = per_prices_at(row, number);
    let proposed: f32 = positions[row.first_slot] + propose(row, end, per_prices.x).shift;
    var units: vec2<f32> = vec2(0.0);
    for (var slot: u32 = row.first_slot + 1u; slot < end; slot++) {
        let increment: Increment = anchor_increment(slot, row);
        let anchored: f32 = positions[slot] + params.step_sizes.y * push(increment, per_prices.y).shift;
        units += increment.width * saturate(vec2(proposed - f32(slot - 1u - row.first_slot), anchored));
    }
    return units * unit_usage(row);
}

@compute @workgroup_size(WIDE_GROUP)
fn try_multipliers(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    let own: vec2<u32> = actions_of(group, lane);
    var used: vec2<f32> = vec2(0.0);
    for (var action: u32 = own.x; action < own.y; action += TEAM) {
        used += usage_after(action, lane % TRIALS);
    }
    used = team_sum(vec4(used, 0.0, 0.0), lane, TRIALS).xy;
    if lane < TRIALS {
        partial_sums[2u * group * TRIALS + lane] = used.x;
        partial_sums[(2u * group + 1u) * TRIALS + lane] = used.y;
    }
    finish(lane);
}

fn pooling_weight(slot: u32, row: ActionRow, per_price: f32) -> f32 {
    let increment: Increment = increment_to(slot, row, 0.0, 0.0);
    return increment.width * inertia(increment, per_price, second_moments[slot]);
}

// Pools adjacent violators, so that no breakpoint is taken more than the one before.
fn isotonic_projection(row: ActionRow, end: u32, per_price: f32) {
    for (var last: u32 = row.first_slot + 2u; last < end; last++) {
        var first: u32 = last;
        var mean: f32 = positions[last];
        var total: f32 = pooling_weight(last, row, per_price);
        while first > row.first_slot + 1u && positions[first - 1u] < mean {
            first--;
            let weight: f32 = pooling_weight(first, row, per_price);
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
    let per_prices: vec2<f32> = per_prices_at(row, 0u);
    let proposal: Push = propose(row, end, per_prices.x);
    let moved: f32 = positions[row.first_slot] + proposal.shift;
    positions[row.first_slot] = clamp(moved, -OVERRUN, f32(end - 1u - row.first_slot) + OVERRUN);
    second_moments[row.first_slot] = proposal.second_moment;

    var in_order: bool = true;
    var before: f32 = params.ceiling;
    for (var slot: u32 = row.first_slot + 1u; slot < end; slot++) {
        let anchor: Push = push(anchor_increment(slot, row), per_prices.y);
        let position: f32 = positions[slot] + params.step_sizes.y * anchor.shift;
        positions[slot] = position;
        second_moments[slot] = anchor.second_moment;
        in_order = in_order && min(position, params.ceiling) <= max(before, 0.0);
        before = position;
    }
    if !in_order {
        isotonic_projection(row, end, per_prices.y);
    }
    for (var slot: u32 = row.first_slot; slot < end; slot++) {
        if slot > row.first_slot {
            positions[slot] = clamp(positions[slot], 0.0, params.ceiling);
        }
        let added: vec2<u32> = step_sums[FIRST_SUM + slot];
        let sum: vec2<u32> = sums[slot] + added;
        sums[slot] = vec2(sum.x, sum.y + u32(sum.x < added.x));
        step_sums[FIRST_SUM + slot] = vec2(0u);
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
