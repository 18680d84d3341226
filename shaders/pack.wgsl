// Packs the slabs of `lanes.wgsl` into a block of the exact size, and lists the unfinished sets.
//
// A block holds (start, length) for each set, then the members. Workgroup g copies lane g's slab,
// and invocation i writes the span of set i.

struct Params {
    three: u32,
    first_group: u32,
    sets: u32,
    lanes: u32,
    // The words of a slab.
    room: u32,
}

@group(0) @binding(2) var<storage, read> scratch: array<u32>;
@group(0) @binding(3) var<storage, read> slabs: array<u32>;
@group(0) @binding(4) var<storage, read> spans: array<vec2<u32>>;
@group(0) @binding(5) var<storage, read_write> block: array<u32>;
@group(0) @binding(6) var<storage, read_write> unfinished: array<u32>;

// Where a lane's members go in the block.
fn base_of(owner: u32) -> u32 {
    return 2u * params.sets + scratch[(owner + 1u) * LANE_SCRATCH - 2u];
}

@compute @workgroup_size(GROUP)
fn pack(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    if group < params.lanes {
        let base: u32 = base_of(group);
        let used: u32 = scratch[(group + 1u) * LANE_SCRATCH - 1u];
        for (var word: u32 = lane; word < used; word += GROUP) {
            block[base + word] = slabs[group * params.room + word];
        }
    }
    let index: u32 = group * GROUP + lane;
    if index < params.sets {
        let span: vec2<u32> = spans[index];
        if span.y == 0u {
            unfinished[atomicAdd(&status[LEFT_OVER], 1u)] = index;
        } else {
            block[2u * index] = base_of(span.x / params.room) + span.x % params.room;
            block[2u * index + 1u] = span.y;
        }
    }
    finish(lane);
}
