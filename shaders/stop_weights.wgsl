// Sets each node's stop weight: the twin of `src/backend/cpu/ascent/stop_weights.rs`.
// A dispatch serves one piece of the model, and an invocation one node.

struct Params {
    three: u32,
    first_group: u32,
    // The nodes whose records are in this piece.
    first_node: u32,
    count: u32,
    row_words: u32,
    row_mask: u32,
    has_reference: u32,
    per_ceiling: f32,
}

@group(0) @binding(2) var<storage, read_write> records: array<u32>;
@group(0) @binding(4) var<storage, read> positions: array<f32>;

fn stop_weight_of(node: u32) -> u32 {
    let row: Row = row_of(node);
    let reference: f32 = select(1.0, row.reference_hazard / REFERENCE_STOP, params.has_reference != 0u);
    var anchor: f32 = row.floor_hazard / ANCHOR_STOP;
    var proposal: f32 = row.floor_hazard / PROPOSAL_STOP;
    let end: u32 = select(0u, row.end, reference > 0.0);
    for (var word: u32 = row.first; word < end;) {
        let slot: u32 = rows[word];
        let breakpoints: u32 = rows[word + 1u] & ~SHARED;
        var below: f32 = 0.0;
        var proposed: f32 = 0.0;
        for (var breakpoint: u32 = 1u; breakpoint <= breakpoints; breakpoint++) {
            let hazard: f32 = bitcast<f32>(rows[word + 1u + breakpoint]);
            let position: f32 = positions[slot + breakpoint];
            let level: f32 = min(hazard, ANCHOR_STOP) / ANCHOR_STOP;
            anchor += (level - below) * select(position * params.per_ceiling, min(position, 1.0), hazard < ANCHOR_STOP);
            proposed = select(proposed, hazard, positions[slot] >= f32(breakpoint));
            below = level;
        }
        proposal += min(proposed / PROPOSAL_STOP, 0.5);
        word += TOUCH_HEAD + breakpoints;
    }
    return u32(clamp(min(min(anchor, proposal), reference), 0.0, 1.0) * f32(FULL_STOP));
}

@compute @workgroup_size(GROUP)
fn set_stop_weights(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let row: u32 = (params.first_group + id.x) * GROUP + lane;
    if row < params.count {
        records[4u * row + 3u] = stop_weight_of(params.first_node + row);
    }
    finish(lane);
}
