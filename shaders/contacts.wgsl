// Adds the terms of a block's sets to the sums of a step: the twin of `src/backend/cpu/ascent/contacts.rs`.
//
// A set takes three passes over its members: for its hazards, for the line on which its tangent point is sought, and
// for its terms. Lanes take members and not sets, so that they have equal work however uneven the sets are. In a set
// that `merge.wgsl` has served, the merged touches count as one more member. The host counts the stopped sets.

struct Params {
    three: u32,
    first_group: u32,
    first_span: u32,
    first_member: u32,
    // The words of `merged` for one set, or 0 if no action is shared.
    stride: u32,
    sets: u32,
    // The sets of one workgroup of `add_small`.
    share: u32,
    // Past these words of `touches`, those of `merged` follow.
    touch_words: u32,
    bet: f32,
    sharpness: u32,
}

// `totals` holds SET_TOTALS totals, and then the low and the high word of each slot's sum.
@group(0) @binding(5) var<storage, read> positions: array<f32>;
@group(0) @binding(6) var<storage, read> block: array<u32>;
@group(0) @binding(7) var<storage, read> merged: array<u32>;

// The passes. Each takes a *note* on the set from the pass before, and gives a part of the set's sums.
// Gives the hazards of the floor, the reference, the anchor and the proposal.
const HAZARDS: u32 = 0u;
// Takes where the search for t starts. Gives the level and the slope of Σ min(Z, t) under the anchor, as a line in t.
const LINE: u32 = 1u;
// Takes the tangent point, its survival, 1 + bet × lead, and the hazard of the floor and the proposal.
const TERMS: u32 = 2u;

fn touch_word(word: u32) -> u32 {
    if word < params.touch_words {
        return touches[word];
    }
    return merged[word - params.touch_words];
}

// An action in a set. Its breakpoints are counted from 1, and `word` is where its touch starts.
struct Contact {
    word: u32,
    slot: u32,
    breakpoints: u32,
}

fn hazard_at(contact: Contact, breakpoint: u32) -> f32 {
    return bitcast<f32>(touch_word(contact.word + 1u + breakpoint));
}

// The proposal's hazard at the breakpoint below it, what it adds to that, and the chance that its whole increment adds.
fn proposal_of(contact: Contact) -> vec3<f32> {
    let position: f32 = max(positions[contact.slot], 0.0);
    let below: u32 = min(u32(position), contact.breakpoints - 1u);
    let low: f32 = select(0.0, hazard_at(contact, max(below, 1u)), below > 0u);
    let rise: f32 = max(hazard_at(contact, below + 1u) - low, 0.0);
    let increment: f32 = chance(rise);
    return vec3(low, partial_hazard(rise, min(position - f32(below), 1.0) * increment), increment);
}

fn hazards_of(contact: Contact) -> vec4<f32> {
    var anchored: f32 = 0.0;
    var below: f32 = 0.0;
    for (var breakpoint: u32 = 1u; breakpoint <= contact.breakpoints; breakpoint++) {
        let hazard: f32 = hazard_at(contact, breakpoint);
        anchored += min(positions[contact.slot + breakpoint], 1.0) * (hazard - below);
        below = hazard;
    }
    let proposal: vec3<f32> = proposal_of(contact);
    return vec4(0.0, 0.0, anchored, proposal.x + proposal.y);
}

fn line_of(contact: Contact, start: f32) -> vec4<f32> {
    var level: f32 = 0.0;
    var slope: f32 = 0.0;
    var above: f32 = 0.0;
    for (var breakpoint: u32 = contact.breakpoints; breakpoint > 0u; breakpoint--) {
        let hazard: f32 = hazard_at(contact, breakpoint);
        let position: f32 = positions[contact.slot + breakpoint];
        level += select((min(position, 1.0) - above) * hazard, 0.0, hazard > start);
        slope = select(slope, position, hazard > start);
        above = min(position, 1.0);
    }
    return vec4(level, slope, 0.0, 0.0);
}

fn rounded_up(term: f32) -> u32 {
    return u32(ceil(max(term, 0.0) * SUM_SCALE));
}

fn add_to_slot(slot: u32, amount: u32) {
    let word: u32 = TOTAL_WORDS * SET_TOTALS + 2u * slot;
    add_word(word + 1u, add_word(word, amount));
}

// Each rise from one breakpoint's term to the next is rounded up, so that neither a sum nor a secant is too low.
fn add_terms(contact: Contact, note: vec4<f32>) {
    let proposal: vec3<f32> = proposal_of(contact);
    add_to_slot(contact.slot, rounded_up(survival(max(note.w - proposal.y, 0.0)) * proposal.z));
    var below: f32 = 0.0;
    var amount: u32 = 0u;
    for (var breakpoint: u32 = 1u; breakpoint <= contact.breakpoints; breakpoint++) {
        let term: f32 = note.y * credit(note.x, hazard_at(contact, breakpoint), note.z, 0.5 * params.bet * note.y);
        let rise: u32 = rounded_up(term - below);
        amount += rise + select(0u, LIFT, amount == 0u && rise > 0u);
        below = term;
        add_to_slot(contact.slot + breakpoint, amount);
    }
}

fn merges(span: vec2<u32>) -> bool {
    return params.stride > 0u && span.y > 1u && span.y <= MERGED_MEMBERS;
}

fn members_of(span: vec2<u32>) -> u32 {
    return span.y + u32(merges(span));
}

// One member's part in one pass over set number `index`.
fn visit(stage: u32, index: u32, member: u32, note: vec4<f32>) -> vec4<f32> {
    let span: vec2<u32> = span_of(index);
    var part: vec4<f32> = vec4(0.0);
    var word: u32;
    var end: u32;
    if member < span.y {
        let node: u32 = block[span.x + member];
        let row: NodeRow = nodes[node];
        word = row.first_touch;
        end = nodes[node + 1u].first_touch;
        part = select(part, vec4(row.floor_hazard, row.reference_hazard, 0.0, 0.0), stage == HAZARDS);
    } else {
        word = params.touch_words + index * params.stride + 1u;
        end = word + merged[index * params.stride];
    }
    while word < end {
        let shape: u32 = touch_word(word + 1u);
        let contact: Contact = Contact(word, touch_word(word), shape & ~SHARED);
        if (shape & SHARED) == 0u || !merges(span) {
            if stage == HAZARDS {
                part += hazards_of(contact);
            } else if stage == LINE {
                part += line_of(contact, note.x);
            } else {
                add_terms(contact, note);
            }
        }
        word += TOUCH_HEAD + contact.breakpoints;
    }
    return part;
}

// The note for the pass LINE.
fn search_start(hazards: vec4<f32>) -> vec4<f32> {
    return vec4(min(hazards.z, MIDDLE_TANGENT));
}

struct Tangent {
    // For the pass TERMS.
    note: vec4<f32>,
    // The constant of the set's bound, p(reference), the square of that, and the square of the lead.
    totals: vec4<f32>,
}

// Takes t near the solution of t = Σ min(Z, t), from the sums of the first two passes.
fn take_tangent(hazards: vec4<f32>, load_line: vec4<f32>) -> Tangent {
    // Each turn composes the map t ← level + slope × t with itself.
    var load: vec2<f32> = load_line.xy;
    for (var turn: u32 = 0u; turn < params.sharpness; turn++) {
        load = min(vec2(load.x + load.y * load.x, load.y * load.y), vec2(FAR_TANGENT));
    }
    let base: f32 = hazards.x;
    let t: f32 = clamp(min(load.x + load.y * search_start(hazards).x, hazards.z), 0.0, LAST_TANGENT);
    let reference: f32 = chance(hazards.y);
    let lead: f32 = chance(base + t) - reference;
    return Tangent(
        vec4(t, survival(base + t), 1.0 + params.bet * lead, base + hazards.w),
        vec4(intercept(base, t, params.bet, lead), reference, reference * reference, lead * lead),
    );
}

fn add_totals(sums: vec4<f32>, lane: u32) {
    if lane < SET_TOTALS {
        add_total(lane, select(select(sums.x, sums.y, lane == 1u), select(sums.z, sums.w, lane == 3u), lane >= 2u));
    }
}

// For each set of a workgroup of `add_small`: the members up to its last, and its note.
var<workgroup> ends: array<atomic<u32>, GROUP>;
var<workgroup> notes: array<atomic<u32>, 4u * GROUP>;

// Fills `ends`, and returns the lane's own.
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

// The part of member number `place` among all of the workgroup's.
fn visit_place(stage: u32, first_set: u32, place: u32) -> vec4<f32> {
    var owner: u32 = 0u;
    var before: u32 = 0u;
    for (var gap: u32 = GROUP / 2u; gap > 0u; gap /= 2u) {
        let end: u32 = atomicLoad(&ends[owner + gap - 1u]);
        owner += select(0u, gap, end <= place);
        before = select(before, end, end <= place);
    }
    let note: vec4<u32> = vec4(
        atomicLoad(&notes[owner]),
        atomicLoad(&notes[GROUP + owner]),
        atomicLoad(&notes[2u * GROUP + owner]),
        atomicLoad(&notes[3u * GROUP + owner]),
    );
    return visit(stage, first_set + owner, place - before, bitcast<vec4<f32>>(note));
}

// One pass over all `members` of a workgroup's sets, in rounds. A lane brings the note of one set, whose members are
// those from `own.x` to `own.y`, and gets that set's sums.
fn pass_over_sets(stage: u32, first_set: u32, members: u32, lane: u32, own: vec2<u32>, note: vec4<f32>) -> vec4<f32> {
    let words: vec4<u32> = bitcast<vec4<u32>>(note);
    atomicStore(&notes[lane], words.x);
    atomicStore(&notes[GROUP + lane], words.y);
    atomicStore(&notes[2u * GROUP + lane], words.z);
    atomicStore(&notes[3u * GROUP + lane], words.w);
    workgroupBarrier();
    var sums: vec4<f32> = vec4(0.0);
    for (var first: u32 = 0u; first < members; first += GROUP) {
        var part: vec4<f32> = vec4(0.0);
        if first + lane < members {
            part = visit_place(stage, first_set, first + lane);
        }
        if stage != TERMS {
            put_part(lane, part);
            workgroupBarrier();
            var run: vec4<f32> = vec4(0.0);
            for (var place: u32 = max(own.x, first); place < min(own.y, first + GROUP); place++) {
                run += part_of(place - first);
            }
            sums += run;
            workgroupBarrier();
        }
    }
    return sums;
}

// A workgroup takes up to GROUP sets.
@compute @workgroup_size(GROUP)
fn add_small(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first_set: u32 = (params.first_group + id.x) * params.share;
    var count: u32 = 0u;
    if lane < params.share && first_set + lane < params.sets {
        count = members_of(span_of(first_set + lane));
    }
    let own: vec2<u32> = count_members(count, lane) - vec2(count, 0u);
    let members: u32 = workgroupUniformLoad(&ends[GROUP - 1u]);
    let hazards: vec4<f32> = pass_over_sets(HAZARDS, first_set, members, lane, own, vec4(0.0));
    let load_line: vec4<f32> = pass_over_sets(LINE, first_set, members, lane, own, search_start(hazards));
    let tangent: Tangent = take_tangent(hazards, load_line);
    add_totals(team_sum(tangent.totals, lane, 1u), lane);
    pass_over_sets(TERMS, first_set, members, lane, own, tangent.note);
    finish(lane);
}

// A lane's part of one pass over a set that the workgroup shares.
fn pass_over_set(stage: u32, index: u32, lane: u32, note: vec4<f32>) -> vec4<f32> {
    let members: u32 = members_of(span_of(index));
    var sums: vec4<f32> = vec4(0.0);
    for (var member: u32 = lane; member < members;) {
        var run: vec4<f32> = vec4(0.0);
        for (let stop: u32 = min(members, member + TILE * WIDE_GROUP); member < stop; member += WIDE_GROUP) {
            run += visit(stage, index, member, note);
        }
        sums += run;
    }
    return sums;
}

// A workgroup takes one set.
@compute @workgroup_size(WIDE_GROUP)
fn add_large(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index: u32 = params.first_group + id.x;
    let hazards: vec4<f32> = team_sum(pass_over_set(HAZARDS, index, lane, vec4(0.0)), lane, 1u);
    let load_line: vec4<f32> = team_sum(pass_over_set(LINE, index, lane, search_start(hazards)), lane, 1u);
    let tangent: Tangent = take_tangent(hazards, load_line);
    add_totals(tangent.totals, lane);
    pass_over_set(TERMS, index, lane, tangent.note);
    finish(lane);
}
