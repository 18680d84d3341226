// Answers a batch of queries from the cells of `hazards.wgsl`: the twin of `src/backend/cpu/reduce.rs`.
// `src/backend/job.rs` defines the queries.
//
// An invocation takes one query over a tile of sets. Neighbours take neighbouring queries over the
// same tile, so they read the same few cache lines.

struct Params {
    three: u32,
    first_group: u32,
    sets: u32,
    columns: u32,
    queries: u32,
    // The columns, or the blends, of one query.
    width: u32,
    // The columns of the reference plan, which come first in `words`.
    reference: u32,
    anchors: u32,
    bet: f32,
}

@group(0) @binding(3) var<storage, read> cells: array<f32>;
@group(0) @binding(4) var<storage, read> words: array<u32>;
// For each set: the reference plan's chance, or each anchor's tangent point and lead.
@group(0) @binding(5) var<storage, read_write> notes: array<f32>;

// An invocation's query, its first set, and the end of its sets.
fn task_of(id: vec3<u32>, lane: u32) -> vec3<u32> {
    let task: u32 = (params.first_group + id.x) * GROUP + lane;
    let first: u32 = task / params.queries * TILE;
    return vec3(task % params.queries, first, min(first + TILE, params.sets));
}

// The cell of a set in the column that `words[word]` names.
fn cell_of(index: u32, word: u32) -> f32 {
    return cells[index * params.columns + words[word]];
}

fn hazard_of(index: u32, first_word: u32, count: u32) -> f32 {
    var hazard: f32 = 0.0;
    for (var word: u32 = first_word; word < first_word + count; word++) {
        hazard += cell_of(index, word);
    }
    return hazard;
}

// The chance that any of `count` columns seeds the set.
fn any_seeds(index: u32, first_word: u32, count: u32) -> f32 {
    var p: f32 = 0.0;
    for (var word: u32 = first_word; word < first_word + count; word++) {
        p += (1.0 - p) * cell_of(index, word);
    }
    return p;
}

@compute @workgroup_size(GROUP)
fn note_reference(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let index: u32 = (params.first_group + id.x) * GROUP + lane;
    if index < params.sets {
        notes[index] = any_seeds(index, 0u, params.reference);
    }
    finish(lane);
}

@compute @workgroup_size(GROUP)
fn plans(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task: vec3<u32> = task_of(id, lane);
    var sums: vec2<f32> = vec2(0.0);
    for (var index: u32 = task.y; index < task.z; index++) {
        let difference: f32 = any_seeds(index, params.reference + task.x * params.width, params.width) - notes[index];
        sums += vec2(difference, difference * difference);
    }
    add_total(2u * task.x, sums.x);
    add_total(2u * task.x + 1u, sums.y);
    finish(lane);
}

@compute @workgroup_size(GROUP)
fn gains(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task: vec3<u32> = task_of(id, lane);
    let first: u32 = task.x * params.width;
    var sum: f32 = 0.0;
    for (var index: u32 = task.y; index < task.z; index++) {
        let others: f32 = hazard_of(index, first, params.width - 1u);
        sum += survival(others) * chance(cell_of(index, first + params.width - 1u));
    }
    add_total(task.x, sum);
    finish(lane);
}

// An invocation for each set and anchor. A blend is four words: floor, low, high and share.
@compute @workgroup_size(GROUP)
fn note_points(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let note: u32 = (params.first_group + id.x) * GROUP + lane;
    let index: u32 = note / params.anchors;
    let first: u32 = params.reference + note % params.anchors * 4u * params.width;
    if index < params.sets {
        var t: f32 = FIRST_TANGENT;
        for (var turn: u32 = 0u; turn < TANGENT_STEPS; turn++) {
            var least: f32 = 0.0;
            var load: f32 = 0.0;
            for (var word: u32 = first; word < first + 4u * params.width; word += 4u) {
                let share: f32 = bitcast<f32>(words[word + 3u]);
                least += cell_of(index, word);
                load += (1.0 - share) * min(cell_of(index, word + 1u), t) + share * min(cell_of(index, word + 2u), t);
            }
            t = min(max(load, least), LAST_TANGENT);
        }
        notes[2u * note] = t;
        notes[2u * note + 1u] = chance(t) - chance(hazard_of(index, 0u, params.reference));
    }
    finish(lane);
}

// Each anchor has a query for the bound's constant, then one for each column.
@compute @workgroup_size(GROUP)
fn tangents(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task: vec3<u32> = task_of(id, lane);
    let anchor: u32 = task.x / (params.columns + 1u);
    let place: u32 = task.x % (params.columns + 1u);
    var sum: f32 = 0.0;
    for (var index: u32 = task.y; index < task.z; index++) {
        let note: u32 = index * params.anchors + anchor;
        let t: f32 = notes[2u * note];
        let lead: f32 = notes[2u * note + 1u];
        let hazard: f32 = cells[index * params.columns + max(place, 1u) - 1u];
        let term: f32 = survival(t) * credit(t, hazard, 1.0 + params.bet * lead, 0.5 * params.bet * survival(t));
        sum += select(term, intercept(0.0, t, params.bet, lead), place == 0u);
    }
    add_total(task.x, sum);
    finish(lane);
}
