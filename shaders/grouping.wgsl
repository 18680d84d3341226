// Groups the members that the walks of a batch have found, by counting: the twin of `group` in
// `src/backend/cpu/sample.rs`. Both kernels do nothing unless the walks have ended. For n sets the block has:
//
// | words      | what                                                                        |
// |------------|-----------------------------------------------------------------------------|
// | 0 to 2n    | The list of the spans of the large sets, filled from its end.               |
// | 2n to 4n   | A span for each set. The length has LISTED_SET if it is also on that list.  |
// | from 4n on | The members.                                                                |
//
// A span is (start among the members, length). The length is 0 for a set whose stop weights are full or that a baseline
// seed has emptied, and has SURVIVOR if the walk has survived the roulette: for a large set, on the list alone. A set's
// first member is its root.

@group(0) @binding(4) var<storage, read_write> block: array<u32>;

var<workgroup> first_member: atomic<u32>;
var<workgroup> stopped_sets: atomic<u32>;

fn has_ended() -> bool {
    return (atomicLoad(&state[head_word(params.round, LENGTH)]) | atomicLoad(&state[OVERFLOWED])) == 0u;
}

fn put_span(word: u32, start: u32, length: u32) {
    block[word] = start;
    block[word + 1u] = length;
}

// A lane takes a set.
@compute @workgroup_size(GROUP)
fn lay_out(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first_set: u32 = (params.first_group + id.x) * GROUP;
    let sets: u32 = select(0u, min(params.sets - first_set, GROUP), has_ended());
    var word: u32 = 0u;
    if lane < sets {
        word = atomicLoad(&state[set_word(first_set + lane)]);
    }
    if lane == 0u {
        atomicStore(&stopped_sets, 0u);
    }
    let length: u32 = select(word, 0u, (word & STOPPED) != 0u);
    let size: u32 = length & SIZE;
    let end: u32 = count_members(size, lane);
    atomicAdd(&stopped_sets, u32((word & STOPPED) != 0u));
    if lane == GROUP - 1u {
        atomicStore(&first_member, atomicAdd(&state[MEMBERS], end));
    }
    let start: u32 = workgroupUniformLoad(&first_member) + end - size;
    if lane < sets {
        put_span(2u * (params.sets + first_set + lane), start, select(length, size | LISTED_SET, size > LARGE_SET));
    }
    if size > LARGE_SET {
        put_span(2u * (params.sets - 1u - atomicAdd(&state[LISTED], 1u)), start, length);
        atomicAdd(&state[LISTED_MEMBERS], size);
    }
    if lane == 0u {
        atomicAdd(&state[LAID_OUT], sets);
        atomicAdd(&state[STOPPED_SETS], atomicLoad(&stopped_sets));
    }
    finish(lane);
}

// A lane takes up to PLACED members. Neighbours were found together, and so have few sets between them.
@compute @workgroup_size(WIDE_GROUP)
fn place_members(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first: u32 = (params.first_group + id.x) * PLACED * WIDE_GROUP;
    let end: u32 = select(0u, min(atomicLoad(&state[FOUND]), first + PLACED * WIDE_GROUP), has_ended());
    for (var place: u32 = first + lane; place < end; place += WIDE_GROUP) {
        let word: u32 = member_word(place);
        let span: u32 = 2u * (params.sets + lists[word]);
        if block[span + 1u] != 0u {
            block[4u * params.sets + block[span] + (lists[word + 2u * params.room] & SIZE)] = lists[word + params.room];
        }
    }
    finish(lane);
}
