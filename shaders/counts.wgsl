// Answers a `Count` of `src/backend/job.rs`: the twin of `src/backend/cpu/count.rs`.
//
// A team of lanes shares a set's members: one lane if the set is small, and many if it is large.

struct Params {
    three: u32,
    first_group: u32,
    first_span: u32,
    first_member: u32,
    sets: u32,
    // Those of a workgroup.
    teams: u32,
    // The words of a row of bits, and the result of its first bit.
    width: u32,
    first_result: u32,
}

@group(0) @binding(2) var<storage, read> block: array<u32>;
// For each node its hazard, or else the word further on at which its row starts. That has a bit for each list of seeds.
@group(0) @binding(3) var<storage, read> table: array<u32>;
// For each result, a low and a high word.
@group(0) @binding(4) var<storage, read_write> results: array<atomic<u32>>;

fn add_to(result: u32, amount: u32) {
    if atomicAdd(&results[2u * result], amount) > ~amount {
        atomicAdd(&results[2u * result + 1u], 1u);
    }
}

// A task past the last set has no members.
fn members_of(index: u32) -> vec2<u32> {
    return select(vec2(0u), span_of(min(index, params.sets - 1u)), index < params.sets);
}

// A team for each set and word of bits. Neighbours read neighbouring words of the same rows.
@compute @workgroup_size(WIDE_GROUP)
fn count_covered(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task: u32 = (params.first_group + id.x) * params.teams + lane % params.teams;
    let span: vec2<u32> = members_of(task / params.width);
    var bits: u32 = 0u;
    for (var member: u32 = lane / params.teams; member < span.y; member += WIDE_GROUP / params.teams) {
        let row: u32 = table[block[span.x + member]];
        if row > 0u {
            bits |= table[row + task % params.width];
        }
    }
    // Each bit is counted by the first lane of its team to bring it.
    atomicStore(&parts[lane], 0u);
    workgroupBarrier();
    for (bits &= ~atomicOr(&parts[lane % params.teams], bits); bits != 0u; bits &= bits - 1u) {
        add_to(params.first_result + 32u * (task % params.width) + firstTrailingBit(bits), 1u);
    }
    finish(lane);
}

// A team for each set.
@compute @workgroup_size(WIDE_GROUP)
fn count_unseeded(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let span: vec2<u32> = members_of((params.first_group + id.x) * params.teams + lane % params.teams);
    let skip: u32 = WIDE_GROUP / params.teams;
    var hazard: f32 = 0.0;
    for (var member: u32 = lane / params.teams; member < span.y; member += skip) {
        hazard += bitcast<f32>(table[block[span.x + member]]);
    }
    let miss: u32 = u32(survival(team_sum(vec4(hazard), lane, params.teams).x) * UNSEEDED_SCALE);
    for (var member: u32 = lane / params.teams; member < span.y && miss > 0u; member += skip) {
        add_to(block[span.x + member], miss);
    }
    finish(lane);
}
