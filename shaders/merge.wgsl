// Adds up the touches that one shared action has in a set of up to MERGED_MEMBERS members, for `contacts.wgsl`.
//
// A workgroup takes a set, and a lane a member. A node's touches are in the order of their slots, so each turn takes
// the least slot that any member has next, and the lanes then share out its breakpoints.

struct Params {
    three: u32,
    first_group: u32,
    first_span: u32,
    first_member: u32,
    // The words of `merged` for one set.
    stride: u32,
}

@group(0) @binding(2) var<storage, read> block: array<u32>;
// For each set that merges: the words of its touches, and then those, without SHARED.
@group(0) @binding(5) var<storage, read_write> merged: array<u32>;

var<workgroup> least_slot: atomic<u32>;
var<workgroup> breakpoint_count: atomic<u32>;
// For each member: the word of its first hazard in this turn, or NOBODY.
var<workgroup> offers: array<atomic<u32>, MERGED_MEMBERS>;

fn sum_offers(members: u32, breakpoint: u32) -> f32 {
    var sum: f32 = 0.0;
    for (var member: u32 = 0u; member < members; member++) {
        let first: u32 = atomicLoad(&offers[member]);
        if first != NOBODY {
            sum += bitcast<f32>(touches[first + breakpoint]);
        }
    }
    return sum;
}

@compute @workgroup_size(MERGED_MEMBERS)
fn merge(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index: u32 = params.first_group + id.x;
    let span: vec2<u32> = span_of(index);
    let home: u32 = index * params.stride;
    var word: u32 = 0u;
    var end: u32 = 0u;
    if lane < span.y && span.y > 1u && span.y <= MERGED_MEMBERS {
        let node: u32 = block[span.x + lane];
        word = nodes[node].first_touch;
        end = nodes[node + 1u].first_touch;
    }
    if lane == 0u {
        atomicStore(&least_slot, NOBODY);
    }
    var written: u32 = 0u;
    loop {
        var slot: u32 = NOBODY;
        for (; word < end; word += TOUCH_HEAD + touches[word + 1u]) {
            if (touches[word + 1u] & SHARED) != 0u {
                slot = touches[word];
                break;
            }
        }
        workgroupBarrier();
        atomicMin(&least_slot, slot);
        let least: u32 = workgroupUniformLoad(&least_slot);
        if least == NOBODY {
            break;
        }
        atomicStore(&offers[lane], select(NOBODY, word + TOUCH_HEAD, slot == least));
        if slot == least {
            atomicStore(&breakpoint_count, touches[word + 1u] & ~SHARED);
            word += TOUCH_HEAD + (touches[word + 1u] & ~SHARED);
        }
        workgroupBarrier();
        let breakpoints: u32 = atomicLoad(&breakpoint_count);
        let first: u32 = home + 1u + written;
        if lane == 0u {
            atomicStore(&least_slot, NOBODY);
            merged[first] = least;
            merged[first + 1u] = breakpoints;
        }
        for (var breakpoint: u32 = lane; breakpoint < breakpoints; breakpoint += MERGED_MEMBERS) {
            merged[first + TOUCH_HEAD + breakpoint] = bitcast<u32>(sum_offers(span.y, breakpoint));
        }
        written += TOUCH_HEAD + breakpoints;
    }
    if lane == 0u {
        merged[home] = written;
    }
    finish(lane);
}
