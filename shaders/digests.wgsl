// Digests a few sets of a block, so that the host can compare them with its own and no set need come back.
// `digest_of` in `src/backend/gpu/checks.rs` is the twin. A workgroup takes one set.

struct Params {
    three: u32,
    first_group: u32,
    first_span: u32,
    first_member: u32,
    // From one of these sets to the next.
    skip: u32,
}

@group(0) @binding(2) var<storage, read> block: array<u32>;
// For each set: its length, and the sum of its members' hashes. It starts as zeros.
@group(0) @binding(3) var<storage, read_write> digests: array<atomic<u32>>;

@compute @workgroup_size(WIDE_GROUP)
fn digest(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let spot: u32 = params.first_group + id.x;
    let word: u32 = params.first_span + 2u * spot * params.skip;
    let span: vec2<u32> = vec2(params.first_member + block[word], block[word + 1u] & ~(SURVIVOR | LISTED_SET));
    var sum: u32 = 0u;
    for (var member: u32 = lane; member < span.y; member += WIDE_GROUP) {
        let mixed: u32 = (block[span.x + member] + 1u) * 0x9E3779B9u;
        sum += mixed ^ (mixed >> 15u);
    }
    if lane < span.y {
        atomicAdd(&digests[2u * spot + 1u], sum);
    }
    if lane == 0u {
        atomicStore(&digests[2u * spot], span.y);
    }
    finish(lane);
}
