// Adds up the touches that one shared action has in a set of up to MERGED_MEMBERS members, for `contacts.wgsl`.
//
// A lane takes a member, and a workgroup as many whole sets at a time as its lanes hold. A node's touches are in the order of
// their slots, so each turn takes the least slot that any member of a set has next. The set's lanes then share out its breakpoints.

struct Params {
    three: u32,
    first_group: u32,
    first_span: u32,
    first_member: u32,
    // The words of `merged` for one set.
    stride: u32,
    sets: u32,
    // The sets of one workgroup.
    share: u32,
    row_words: u32,
    row_mask: u32,
}

const_assert MERGED_MEMBERS <= GROUP;

@group(0) @binding(2) var<storage, read> block: array<u32>;
// For each set that merges: the words of its touches, and then those, without SHARED.
@group(0) @binding(4) var<storage, read_write> merged: array<u32>;

// For each set, by its first lane: the slot of this turn, and that action's breakpoints.
var<workgroup> least_slots: array<atomic<u32>, GROUP>;
var<workgroup> breakpoint_counts: array<atomic<u32>, GROUP>;
// For each member: the word of its first hazard in this turn, or NOBODY.
var<workgroup> offers: array<atomic<u32>, GROUP>;
// The least slot of all sets.
var<workgroup> any_slot: atomic<u32>;
// The first member that the round under way has no lane for.
var<workgroup> round_end: atomic<u32>;

fn sum_offers(leader: u32, members: u32, breakpoint: u32) -> f32 {
    var sum: f32 = 0.0;
    for (var member: u32 = 0u; member < members; member++) {
        let first: u32 = atomicLoad(&offers[leader + member]);
        if first != NOBODY {
            sum += bitcast<f32>(rows[first + breakpoint]);
        }
    }
    return sum;
}

// The lane has this `member` of set number `index`, if `span` is not empty.
fn merge_round(lane: u32, index: u32, span: vec2<u32>, member: u32) {
    let home: u32 = index * params.stride;
    let leader: u32 = lane - member;
    var word: u32 = 0u;
    var end: u32 = 0u;
    if span.y > 0u {
        let row: Row = row_of(block[span.x + member]);
        word = row.first;
        end = row.end;
        transactions += row_sectors(row);
    }
    var written: u32 = 0u;
    loop {
        atomicStore(&least_slots[lane], NOBODY);
        if lane == 0u {
            atomicStore(&any_slot, NOBODY);
        }
        var slot: u32 = NOBODY;
        for (; word < end; word += TOUCH_HEAD + rows[word + 1u]) {
            if (rows[word + 1u] & SHARED) != 0u {
                slot = rows[word];
                break;
            }
        }
        workgroupBarrier();
        atomicMin(&least_slots[leader], slot);
        atomicMin(&any_slot, slot);
        if workgroupUniformLoad(&any_slot) == NOBODY {
            break;
        }
        let least: u32 = atomicLoad(&least_slots[leader]);
        let has_it: bool = slot == least && slot != NOBODY;
        atomicStore(&offers[lane], select(NOBODY, word + TOUCH_HEAD, has_it));
        if has_it {
            atomicStore(&breakpoint_counts[leader], rows[word + 1u] & ~SHARED);
            word += TOUCH_HEAD + (rows[word + 1u] & ~SHARED);
        }
        workgroupBarrier();
        if least != NOBODY {
            let breakpoints: u32 = atomicLoad(&breakpoint_counts[leader]);
            let first: u32 = home + 1u + written;
            if member == 0u {
                merged[first] = least;
                merged[first + 1u] = breakpoints;
            }
            for (var breakpoint: u32 = member; breakpoint < breakpoints; breakpoint += span.y) {
                merged[first + TOUCH_HEAD + breakpoint] = bitcast<u32>(sum_offers(leader, span.y, breakpoint));
            }
            written += TOUCH_HEAD + breakpoints;
        }
    }
    if span.y > 0u && member == 0u {
        merged[home] = written;
        transactions += sectors(home, 1u + written);
    }
}

@compute @workgroup_size(GROUP)
fn merge(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first_set: u32 = (params.first_group + id.x) * params.share;
    var count: u32 = 0u;
    if lane < params.share && first_set + lane < params.sets {
        count = span_of(first_set + lane).y;
    }
    count_members(select(0u, count, count > 1u && count <= MERGED_MEMBERS), lane);
    let members: u32 = workgroupUniformLoad(&ends[GROUP - 1u]);
    for (var first: u32 = 0u; first < members;) {
        if lane == 0u {
            atomicStore(&round_end, select(members, owner_of(first + GROUP).y, first + GROUP < members));
        }
        let end: u32 = workgroupUniformLoad(&round_end);
        let owner: vec2<u32> = owner_of(first + lane);
        var span: vec2<u32> = vec2(0u);
        var member: u32 = 0u;
        if first + lane < end {
            span = span_of(first_set + owner.x);
            member = first + lane - owner.y;
        }
        merge_round(lane, first_set + owner.x, span, member);
        first = end;
    }
    report_transactions(lane);
    finish(lane);
}
