// Moves every action along the sums of a mini-batch: the twin of `src/backend/cpu/ascent/step.rs`. An invocation takes
// one action. Under limits, the kernels of `multipliers.wgsl` run between these two.

// The sums of all steps: a low and a high word.
@group(0) @binding(8) var<storage, read_write> sums: array<vec2<u32>>;

// The units between two neighbouring breakpoints, as one mini-batch saw them. The last three are a unit's.
struct Increment {
    width: f32,
    gain: f32,
    cost: f32,
    scale: f32,
    strength: f32,
}

// Moves a position, and returns the weight of one unit.
fn take(increment: Increment, is_proposal: bool, place: u32) -> f32 {
    let moment_place: u32 = place_of(1u + params.has_extras, place);
    let slope: f32 = increment.gain / increment.width - min(increment.cost, DEAREST);
    let strength: f32 = min(increment.strength, 1.0 / increment.width);
    let stride: f32 = params.step_sizes.x * (1.0 + BOLDNESS * (strength * increment.width) * (strength * increment.width));
    let moment: f32 = positions[moment_place] * select(params.retention.y, params.retention.x, is_proposal) + slope * slope;
    let scale: f32 = min(increment.scale, DEAREST);
    let square: f32 = MOMENT_WEIGHT * moment + scale * scale + STRENGTH_WEIGHT * strength * strength;
    let weight: f32 = sqrt(max(square, 1.0 / (DEAREST * DEAREST))) / select(params.step_sizes.y, stride, is_proposal);
    positions[moment_place] = moment;
    positions[place] += slope / weight;
    return weight;
}

// Adds a slot's sum of this step to that of all steps, and returns it in sets.
fn drain(slot: u32) -> f32 {
    let added: vec2<u32> = step_sums[FIRST_SUM + slot];
    let sum: vec2<u32> = sums[slot] + added;
    sums[slot] = vec2(sum.x, sum.y + u32(sum.x < added.x));
    return in_sets(added);
}

fn rise_at(slot: u32) -> f32 {
    return extras_at(slot).x - extras_at(slot - 1u).x;
}

fn advance(action: Action) {
    let first: u32 = action.head.first_slot;
    let units: vec2<f32> = action.head.unit_cost + charges(action, 0u, NOW);
    let summed: u32 = min(first + u32(max(positions[first], 0.0)) + 1u, action.end - 1u);
    let gain: f32 = drain(first);
    var at_stake: f32 = 0.0;
    if params.has_extras == 0u {
        let cost: f32 = params.coverage * units.x;
        let weight: f32 = take(Increment(width_at(summed), gain, cost, cost, action.head.strength), true, first);
        step_sums[FIRST_SUM + first] = vec2(bitcast<u32>(weight), 0u);
    } else if rise_at(summed) > 0.0 {
        at_stake = gain / rise_at(summed);
    }
    var sum_below: f32 = 0.0;
    var below: vec2<f32> = vec2(0.0);
    for (var slot: u32 = first + 1u; slot < action.end; slot++) {
        let width: f32 = width_at(slot);
        let sum: f32 = drain(slot);
        var extras: vec2<f32> = vec2(0.0);
        var strength: f32 = action.head.strength;
        if params.has_extras != 0u {
            extras = extras_at(slot).y + charges(action, slot - first, NOW);
            strength = rise_at(slot) / width;
        }
        let costs: vec2<f32> = params.coverage * (units + (extras - below) / width);
        let scales: vec2<f32> = max(abs(costs), LEAST_SCALE * params.coverage * (units + extras / f32(breakpoints[slot])));
        var weights: vec2<f32> = vec2(take(Increment(width, sum - sum_below, costs.y, scales.y, strength), false, slot), 0.0);
        if params.has_extras != 0u {
            weights.y = take(Increment(width, at_stake * rise_at(slot), costs.x, scales.x, strength), true, place_of(1u, slot));
        }
        step_sums[FIRST_SUM + slot] = bitcast<vec2<u32>>(width * weights);
        sum_below = sum;
        below = extras;
    }
}

// The least and the most of the shares of a list.
fn range_of(list: u32) -> vec2<f32> {
    return select(vec2(0.0, params.ceiling), vec2(-OVERRUN, 1.0 + OVERRUN), list == 1u);
}

// Pools adjacent violators, so that no breakpoint is taken more than the one before.
fn pool(action: Action, list: u32) {
    let ends: vec2<f32> = range_of(list);
    var in_order: bool = true;
    for (var slot: u32 = action.head.first_slot + 2u; slot < action.end; slot++) {
        let place: u32 = place_of(list, slot);
        in_order = in_order && min(positions[place], ends.y) <= max(positions[place - 1u], ends.x);
    }
    for (var last: u32 = select(action.head.first_slot + 2u, action.end, in_order); last < action.end; last++) {
        var first: u32 = last;
        var mean: f32 = positions[place_of(list, last)];
        var total: f32 = weight_at(list, last);
        while first > action.head.first_slot + 1u && positions[place_of(list, first - 1u)] < mean {
            first--;
            total += weight_at(list, first);
            mean += (positions[place_of(list, first)] - mean) * weight_at(list, first) / total;
        }
        for (; first <= last; first++) {
            positions[place_of(list, first)] = mean;
        }
    }
}

// The twin of `position_among` in `src/backend/ascent/mod.rs`.
fn position_among(action: Action) -> f32 {
    var mean: f32 = 0.0;
    for (var slot: u32 = action.head.first_slot + 1u; slot < action.end; slot++) {
        mean += saturate(positions[place_of(1u, slot)]) * rise_at(slot);
    }
    var position: f32 = -1.0;
    for (var slot: u32 = action.head.first_slot + 1u; slot < action.end; slot++) {
        let below: f32 = extras_at(slot - 1u).x;
        if rise_at(slot) > FLAT * extras_at(slot).x && (position < 0.0 || below <= mean) {
            let most: f32 = select(1.0, 1.0 - FLAT, slot + 1u < action.end);
            position = f32(slot - 1u - action.head.first_slot) + clamp((mean - below) / rise_at(slot), 0.0, most);
        }
    }
    return max(position, 0.0);
}

// Brings an action back into the box, and clears its sums for the next step.
fn settle(action: Action) {
    let first: u32 = action.head.first_slot;
    var proposal: f32 = clamp(positions[first], -OVERRUN, f32(action.end - 1u - first) + OVERRUN);
    if params.has_extras != 0u {
        proposal = position_among(action);
    }
    for (var slot: u32 = first; slot < action.end; slot++) {
        for (var list: u32 = 0u; list <= params.has_extras; list++) {
            positions[place_of(list, slot)] = clamp(positions[place_of(list, slot)], range_of(list).x, range_of(list).y);
        }
        step_sums[FIRST_SUM + slot] = vec2(0u);
    }
    positions[first] = proposal;
}

@compute @workgroup_size(GROUP)
fn take_steps(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let number: u32 = (params.first_group + id.x) * GROUP + lane;
    if number < params.actions {
        let action: Action = action_at(number);
        advance(action);
        for (var list: u32 = 0u; list <= params.has_extras; list++) {
            pool(action, list);
        }
        if params.limits == 0u {
            settle(action);
        }
    }
    finish(lane);
}

// The first invocations also take a limit each.
@compute @workgroup_size(GROUP)
fn end_steps(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let number: u32 = (params.first_group + id.x) * GROUP + lane;
    if number < params.actions {
        settle(action_at(number));
    }
    if number < params.limits {
        let word: u32 = LIMIT_WORDS * number;
        duals[word + MEAN] += params.mean_share * (pair_at(word + NOW).y - duals[word + MEAN]);
    }
    finish(lane);
}
