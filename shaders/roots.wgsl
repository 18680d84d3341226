// Queues the root of each set of a batch: the twin of `src/diffusion/roots.rs`.

// For each stratum: its cut, and the other node.
@group(0) @binding(4) var<storage, read> root_aliases: array<vec2<u32>>;

fn root_of(index: u32) -> u32 {
    let words: vec2<u32> = draw(index, RESERVED, 0u);
    let low: u32 = words.x * params.nodes;
    let random: u32 = mul_high(words.x, params.nodes) + u32(low + mul_high(words.y, params.nodes) < low);
    let place: u32 = params.first_stratum + index;
    let slot: u32 = select(random, place % params.nodes, index < params.stratified);
    if params.has_root_aliases == 0u {
        return slot;
    }
    let redirect: vec2<u32> = root_aliases[slot];
    let mask: u32 = select(0u, params.turn_mask, index < params.stratified);
    let in_turn: u32 = reverseBits(params.cycle + place / params.nodes + slot);
    return select(slot, redirect.y, ((in_turn & mask) | (draw(index, RESERVED, 1u).x & ~mask)) > redirect.x);
}

@compute @workgroup_size(WIDE_GROUP)
fn plant(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index: u32 = (params.first_group + id.x) * WIDE_GROUP + lane;
    if index < params.sets {
        lists[queue_word(0u, index)] = index | IS_ROOT;
        lists[queue_word(0u, index) + params.queue_room] = root_of(index);
    }
    if index == 0u {
        atomicStore(&state[head_word(0u, LENGTH)], params.sets);
        atomicStore(&state[head_word(0u, HAS_DUE)], 1u);
    }
    finish(lane);
}
