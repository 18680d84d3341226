// The dual step for one family of limits: the twin of `src/backend/cpu/ascent/multipliers.rs`. Its three kernels run in
// this order, each with a workgroup for each of the family's parts.

// The parts of all families, and after `params.share` words the members of all limits.
@group(0) @binding(8) var<storage, read> members: array<u32>;

struct Part {
    limit: u32,
    first: u32,
    end: u32,
    count: u32,
    slack: vec2<f32>,
}

fn part_at(number: u32) -> Part {
    let word: u32 = 6u * (params.first_part + number);
    let slack: vec2<f32> = bitcast<vec2<f32>>(vec2(members[word + 4u], members[word + 5u]));
    return Part(members[word], members[word + 1u], members[word + 2u], members[word + 3u], slack);
}

fn trial(last: vec2<f32>, number: u32) -> vec2<f32> {
    return clamp((last + 1.0) * factor(number) - 1.0, vec2(0.0), vec2(DEAREST));
}

// Where a part's usage at a trial stands in `duals`.
fn usage_word(part: u32, number: u32) -> u32 {
    return LIMIT_WORDS * params.limits + 2u * (part * TRIALS + number);
}

// What an action uses of the limit at `word` at a breakpoint, beside its units.
fn extra_usage(word: u32, point: u32) -> f32 {
    if params.has_extras == 0u || point == 0u {
        return 0.0;
    }
    return bitcast<f32>(uses[word + 1u + point]);
}

// What a member of a limit uses of it in each plan once its price has risen by `rises`, in sets. If it `moves`, it goes there.
fn respond(member: u32, rises: vec2<f32>, moves: bool) -> vec2<f32> {
    let action: Action = action_at(members[params.share + 2u * member]);
    let word: u32 = members[params.share + 2u * member + 1u];
    let per_unit: f32 = bitcast<f32>(uses[word + 1u]);
    let first: u32 = action.head.first_slot;
    var used: vec2<f32> = vec2(0.0);
    for (var list: u32 = 0u; list <= params.has_extras; list++) {
        // Positions that were pooled move as one.
        var start: u32 = first;
        var weight: f32 = 0.0;
        for (var slot: u32 = first + 1u; slot < action.end; slot++) {
            let position: f32 = positions[place_of(list, slot)];
            weight += weight_at(list, slot);
            if slot + 1u == action.end || positions[place_of(list, slot + 1u)] != position {
                let extra: f32 = extra_usage(word, slot - first) - extra_usage(word, start - first);
                let usage: f32 = per_unit * f32(breakpoints[slot] - breakpoints[start]) + extra;
                let moved: f32 = clamp(position - usage / weight * select(rises.y, rises.x, list == 1u), -DEAREST, DEAREST);
                used += usage * saturate(moved) * select(vec2(0.0, 1.0), vec2(1.0, 0.0), list == 1u);
                for (start = select(slot, start, moves); start < slot; start++) {
                    positions[place_of(list, start + 1u)] = moved;
                }
                weight = 0.0;
            }
        }
    }
    if params.has_extras == 0u {
        // The proposal's one position runs through all increments.
        let moved: f32 = clamp(positions[first] - per_unit / weight_at(0u, first) * rises.x, -DEAREST, DEAREST);
        for (var slot: u32 = first + 1u; slot < action.end; slot++) {
            used.x += per_unit * width_at(slot) * saturate(moved - f32(slot - 1u - first));
        }
        if moves {
            positions[first] = moved;
        }
    }
    return used;
}

@compute @workgroup_size(WIDE_GROUP)
fn try_multipliers(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let part: Part = part_at(params.first_group + id.x);
    let last: vec2<f32> = pair_at(LIMIT_WORDS * part.limit + NOW);
    var used: vec2<f32> = vec2(0.0);
    for (var member: u32 = part.first + lane / TRIALS; member < part.end; member += TEAM) {
        used += respond(member, params.coverage * (trial(last, lane % TRIALS) - last), false);
    }
    used = team_sum(vec4(used, 0.0, 0.0), lane, TRIALS).xy;
    if lane < TRIALS {
        duals[usage_word(params.first_group + id.x, lane)] = used.x;
        duals[usage_word(params.first_group + id.x, lane) + 1u] = used.y;
    }
    finish(lane);
}

// The workgroup of a limit's first part takes the least multipliers at which it is kept.
@compute @workgroup_size(WIDE_GROUP)
fn move_multipliers(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let part: Part = part_at(params.first_group + id.x);
    var used: vec2<f32> = vec2(0.0);
    for (var other: u32 = lane / TRIALS; other < part.count; other += TEAM) {
        used += pair_at(usage_word(params.first_group + id.x + other, lane % TRIALS));
    }
    // This leaves each trial's sums in the part of that number.
    team_sum(vec4(used, 0.0, 0.0), lane, TRIALS);
    if lane == 0u && part.count > 0u {
        let word: u32 = LIMIT_WORDS * part.limit;
        let last: vec2<f32> = pair_at(word + NOW);
        var next: vec2<f32> = trial(last, TRIALS - 1u);
        for (var number: u32 = TRIALS - 1u; number > 0u; number--) {
            let before: vec2<f32> = part_of(number - 1u).xy;
            let after: vec2<f32> = part_of(number).xy;
            let share: vec2<f32> = saturate((before - part.slack) / max(before - after, vec2(1.0 / (DEAREST * DEAREST))));
            let low: vec2<f32> = trial(last, number - 1u);
            next = select(next, low + share * (trial(last, number) - low), min(before, after) <= part.slack);
        }
        duals[word + NOW] = next.x;
        duals[word + NOW + 1u] = next.y;
        duals[word + RISE] = next.x - last.x;
        duals[word + RISE + 1u] = next.y - last.y;
    }
    finish(lane);
}

@compute @workgroup_size(WIDE_GROUP)
fn follow_multipliers(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let part: Part = part_at(params.first_group + id.x);
    let rises: vec2<f32> = params.coverage * pair_at(LIMIT_WORDS * part.limit + RISE);
    for (var member: u32 = part.first + lane; member < part.end && any(rises != vec2(0.0)); member += WIDE_GROUP) {
        respond(member, rises, true);
    }
    finish(lane);
}
