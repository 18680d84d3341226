// Adds the terms of a block's sets to the sums of a step: the twin of `src/backend/cpu/ascent/contacts.rs`.
//
// A set takes three passes over its members: for its hazards, for the line on which its tangent point is sought, and
// for its terms. Lanes take members and not sets, so that they have equal work however uneven the sets are. In a set
// that `merge.wgsl` has served, the merged touches count as one more member. The host counts the stopped sets.
//
// The first pass keeps what it reads of a member in workgroup memory, so that the others need not read it again.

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
    row_words: u32,
    row_mask: u32,
    // Past these words of `rows`, those of `merged` follow.
    table_words: u32,
    bet: f32,
    sharpness: u32,
}

// `totals` holds SET_TOTALS totals, and then the low and the high word of each slot's sum.
@group(0) @binding(4) var<storage, read> positions: array<f32>;
@group(0) @binding(5) var<storage, read> block: array<u32>;
@group(0) @binding(6) var<storage, read> merged: array<u32>;

// The passes. Each takes a *note* on the set from the pass before, and gives a part of the set's sums.
// Gives the hazards of the floor, the reference, the anchor and the proposal.
const HAZARDS: u32 = 0u;
// Takes where the search for t starts. Gives the level and the slope of Σ min(Z, t) under the anchor, as a line in t.
const LINE: u32 = 1u;
// Takes the tangent point, its survival, 1 + bet × lead, and the hazard of the floor and the proposal.
const TERMS: u32 = 2u;

// For each of a workgroup's first KEPT_MEMBERS members: where its first contact starts, where its touches end, the first
// words of that contact's touch, and its first positions.
const KEPT_BREAKPOINTS: u32 = 3u;
const KEPT_TOUCH: u32 = 2u;
const KEPT_POSITIONS: u32 = KEPT_TOUCH + TOUCH_HEAD + KEPT_BREAKPOINTS;
var<workgroup> kept: array<atomic<u32>, (KEPT_POSITIONS + 1u + KEPT_BREAKPOINTS) * KEPT_MEMBERS>;

fn table_word(word: u32) -> u32 {
    if word < params.table_words {
        return rows[word];
    }
    return merged[word - params.table_words];
}

// An action in a set. Its breakpoints are counted from 1, and `word` is where its touch starts.
struct Contact {
    word: u32,
    // Its member's among those that are kept, or NOBODY.
    place: u32,
    slot: u32,
    breakpoints: u32,
    is_shared: bool,
}

fn kept_word(place: u32, word: u32) -> u32 {
    return atomicLoad(&kept[word * KEPT_MEMBERS + place]);
}

fn touch_word(word: u32, place: u32, offset: u32) -> u32 {
    if place != NOBODY && offset < TOUCH_HEAD + KEPT_BREAKPOINTS {
        return kept_word(place, KEPT_TOUCH + offset);
    }
    return table_word(word + offset);
}

fn contact_at(word: u32, place: u32) -> Contact {
    let shape: u32 = touch_word(word, place, 1u);
    return Contact(word, place, touch_word(word, place, 0u), shape & ~SHARED, (shape & SHARED) != 0u);
}

fn hazard_at(contact: Contact, breakpoint: u32) -> f32 {
    return bitcast<f32>(touch_word(contact.word, contact.place, 1u + breakpoint));
}

// That of breakpoint 0 is the proposal's.
fn position_at(contact: Contact, breakpoint: u32) -> f32 {
    if contact.place != NOBODY && breakpoint <= KEPT_BREAKPOINTS {
        return bitcast<f32>(kept_word(contact.place, KEPT_POSITIONS + breakpoint));
    }
    return positions[contact.slot + breakpoint];
}

// Keeps a member whose touches are the words from `word` to `end`.
fn keep(place: u32, word: u32, end: u32) {
    atomicStore(&kept[place], word);
    atomicStore(&kept[KEPT_MEMBERS + place], end);
    if word < end {
        let contact: Contact = contact_at(word, NOBODY);
        atomicStore(&kept[KEPT_TOUCH * KEPT_MEMBERS + place], contact.slot);
        for (var breakpoint: u32 = 0u; breakpoint <= min(contact.breakpoints, KEPT_BREAKPOINTS); breakpoint++) {
            let position: u32 = bitcast<u32>(positions[contact.slot + breakpoint]);
            atomicStore(&kept[(KEPT_TOUCH + 1u + breakpoint) * KEPT_MEMBERS + place], table_word(word + 1u + breakpoint));
            atomicStore(&kept[(KEPT_POSITIONS + breakpoint) * KEPT_MEMBERS + place], position);
        }
    }
}

// The proposal's hazard at the breakpoint below it, what it adds to that, and the chance that its whole increment adds.
fn proposal_of(contact: Contact) -> vec3<f32> {
    let position: f32 = max(position_at(contact, 0u), 0.0);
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
        anchored += min(position_at(contact, breakpoint), 1.0) * (hazard - below);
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
        let position: f32 = position_at(contact, breakpoint);
        level += select((min(position, 1.0) - min(above, 1.0)) * hazard, 0.0, hazard > start);
        slope += select(0.0, position - above, hazard > start);
        above = position;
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
// A choice with less hazard here than the one before starts from 0.
fn add_terms(contact: Contact, note: vec4<f32>) {
    let proposal: vec3<f32> = proposal_of(contact);
    add_to_slot(contact.slot, rounded_up(survival(max(note.w - proposal.y, 0.0)) * proposal.z));
    var below: f32 = 0.0;
    var hazard_below: f32 = 0.0;
    var amount: u32 = 0u;
    transactions += sectors(TOTAL_WORDS * SET_TOTALS + 2u * contact.slot, 2u + 2u * contact.breakpoints);
    for (var breakpoint: u32 = 1u; breakpoint <= contact.breakpoints; breakpoint++) {
        let hazard: f32 = hazard_at(contact, breakpoint);
        let term: f32 = note.y * credit(note.x, hazard, note.z, 0.5 * params.bet * note.y);
        let rise: u32 = rounded_up(term - select(0.0, below, hazard >= hazard_below));
        amount = select(0u, amount, hazard >= hazard_below);
        hazard_below = hazard;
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

// One member's part in one pass over set number `index`. It is number `place` among the workgroup's.
fn visit(stage: u32, index: u32, member: u32, place: u32, note: vec4<f32>) -> vec4<f32> {
    let span: vec2<u32> = span_of(index);
    var part: vec4<f32> = vec4(0.0);
    var word: u32;
    var end: u32;
    var kept_at: u32 = select(NOBODY, place, place < KEPT_MEMBERS);
    let is_read: bool = stage == HAZARDS || kept_at == NOBODY;
    if !is_read {
        word = kept_word(place, 0u);
        end = kept_word(place, 1u);
    } else if member < span.y {
        let row: Row = row_of(block[span.x + member]);
        word = row.first;
        end = row.end;
        part = select(part, vec4(row.floor_hazard, row.reference_hazard, 0.0, 0.0), stage == HAZARDS);
        transactions += row_sectors(row);
        while merges(span) && word < end && (rows[word + 1u] & SHARED) != 0u {
            word += TOUCH_HEAD + (rows[word + 1u] & ~SHARED);
        }
    } else {
        word = params.table_words + index * params.stride + 1u;
        end = word + merged[index * params.stride];
        transactions += sectors(index * params.stride, 1u + end - word);
    }
    if is_read && kept_at != NOBODY {
        keep(place, word, end);
    }
    while word < end {
        let contact: Contact = contact_at(word, kept_at);
        let is_at_hand: bool = is_read || (kept_at != NOBODY && contact.breakpoints <= KEPT_BREAKPOINTS);
        transactions += select(sectors(word, TOUCH_HEAD + contact.breakpoints), 0u, is_at_hand);
        if !contact.is_shared || !merges(span) {
            transactions += select(0u, sectors(contact.slot, 1u + contact.breakpoints), is_read || !is_at_hand);
            if stage == HAZARDS {
                part += hazards_of(contact);
            } else if stage == LINE {
                part += line_of(contact, note.x);
            } else {
                add_terms(contact, note);
            }
        }
        word += TOUCH_HEAD + contact.breakpoints;
        kept_at = NOBODY;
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
fn take_tangent(hazards: vec4<f32>, load_line: vec4<f32>, is_survivor: bool) -> Tangent {
    // Each turn composes the map t ← level + slope × t with itself.
    var load: vec2<f32> = load_line.xy;
    for (var turn: u32 = 0u; turn < params.sharpness; turn++) {
        load = min(vec2(load.x + load.y * load.x, load.y * load.y), vec2(FAR_TANGENT));
    }
    let lowered: vec2<f32> = hazards.xy - select(0.0, ROULETTE_HAZARD, is_survivor);
    let base: f32 = lowered.x;
    let least: f32 = select(0.0, max(ROULETTE_TANGENT - hazards.x, 0.0), is_survivor);
    let t: f32 = clamp(min(load.x + load.y * search_start(hazards).x, hazards.z), least, LAST_TANGENT);
    let reference: f32 = chance(max(lowered.y, 0.0));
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

// For each set of a workgroup of `add_small`: its note.
var<workgroup> notes: array<atomic<u32>, 4u * GROUP>;

// The part of member number `place` among all of the workgroup's.
fn visit_place(stage: u32, first_set: u32, place: u32) -> vec4<f32> {
    let owner: vec2<u32> = owner_of(place);
    let note: vec4<u32> = vec4(
        atomicLoad(&notes[owner.x]),
        atomicLoad(&notes[GROUP + owner.x]),
        atomicLoad(&notes[2u * GROUP + owner.x]),
        atomicLoad(&notes[3u * GROUP + owner.x]),
    );
    return visit(stage, first_set + owner.x, place - owner.y, place, bitcast<vec4<f32>>(note));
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
    var is_survivor: bool = false;
    if lane < params.share && first_set + lane < params.sets {
        count = members_of(span_of(first_set + lane));
        is_survivor = has_survived(first_set + lane);
    }
    let own: vec2<u32> = count_members(count, lane) - vec2(count, 0u);
    let members: u32 = workgroupUniformLoad(&ends[GROUP - 1u]);
    let hazards: vec4<f32> = pass_over_sets(HAZARDS, first_set, members, lane, own, vec4(0.0));
    let load_line: vec4<f32> = pass_over_sets(LINE, first_set, members, lane, own, search_start(hazards));
    let tangent: Tangent = take_tangent(hazards, load_line, is_survivor);
    add_totals(team_sum(tangent.totals, lane, 1u), lane);
    pass_over_sets(TERMS, first_set, members, lane, own, tangent.note);
    report_transactions(lane);
    finish(lane);
}

// A lane's part of one pass over a set that the workgroup shares.
fn pass_over_set(stage: u32, index: u32, lane: u32, note: vec4<f32>) -> vec4<f32> {
    let members: u32 = members_of(span_of(index));
    var sums: vec4<f32> = vec4(0.0);
    for (var member: u32 = lane; member < members;) {
        var run: vec4<f32> = vec4(0.0);
        for (let stop: u32 = min(members, member + TILE * WIDE_GROUP); member < stop; member += WIDE_GROUP) {
            run += visit(stage, index, member, member, note);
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
    let tangent: Tangent = take_tangent(hazards, load_line, has_survived(index));
    add_totals(tangent.totals, lane);
    pass_over_set(TERMS, index, lane, tangent.note);
    report_transactions(lane);
    finish(lane);
}
