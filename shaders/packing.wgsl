// Lays the members of a workgroup's sets end to end, so that a lane can take a member however uneven the sets are.

// For each of up to GROUP sets: the members up to its last.
var<workgroup> ends: array<atomic<u32>, GROUP>;

// A lane brings the members of one set. Fills `ends`, and returns the lane's own.
fn count_members(own: u32, lane: u32) -> u32 {
    var end: u32 = own;
    for (var gap: u32 = 1u; gap < GROUP; gap *= 2u) {
        atomicStore(&ends[lane], end);
        workgroupBarrier();
        if lane >= gap {
            end += atomicLoad(&ends[lane - gap]);
        }
        workgroupBarrier();
    }
    atomicStore(&ends[lane], end);
    return end;
}

// The set that has member number `place`, and the members before that set's.
fn owner_of(place: u32) -> vec2<u32> {
    var owner: vec2<u32> = vec2(0u);
    for (var gap: u32 = GROUP / 2u; gap > 0u; gap /= 2u) {
        let end: u32 = atomicLoad(&ends[owner.x + gap - 1u]);
        owner = select(owner, vec2(owner.x + gap, end), end <= place);
    }
    return owner;
}
