// Sums each column of a table over the members of each set: the twin of `sum_rows` in
// `src/backend/cpu/reduce.rs`. A table that is split across buffers takes a dispatch for each piece.
//
// No f32 sum has more than 64 terms in a row, which bounds its rounding.

struct Params {
    three: u32,
    first_group: u32,
    first_set: u32,
    sets: u32,
    columns: u32,
    stride: u32,
    // The nodes whose rows are in this piece.
    first_node: u32,
    rows: u32,
    // Whether the sums are complete after this piece, and are to become chances.
    to_chances: u32,
}

// (start, length) for each set, then the members.
@group(0) @binding(2) var<storage, read> block: array<u32>;
@group(0) @binding(3) var<storage, read> table: array<f32>;
// For each set, a value for each column.
@group(0) @binding(4) var<storage, read_write> cells: array<f32>;

var<workgroup> parts: array<f32, CREW>;

// The sum of a cell's column over every `skip`-th member of its set, from number `first` on.
fn sum_members(cell: u32, first: u32, skip: u32) -> f32 {
    let span: u32 = 2u * (params.first_set + cell / params.columns);
    let end: u32 = block[span] + block[span + 1u];
    var sum: f32 = 0.0;
    for (var place: u32 = block[span] + first; place < end;) {
        var part: f32 = 0.0;
        for (let stop: u32 = min(end, place + 64u * skip); place < stop; place += skip) {
            // A node before the piece wraps around, past its rows.
            let row: u32 = block[place] - params.first_node;
            if row < params.rows {
                part += table[row * params.stride + cell % params.columns];
            }
        }
        sum += part;
    }
    return sum;
}

fn store(cell: u32, sum: f32) {
    var hazard: f32 = sum;
    if params.first_node > 0u {
        hazard += cells[cell];
    }
    cells[cell] = select(hazard, chance(hazard), params.to_chances != 0u);
}

// An invocation for each cell. Neighbours read neighbouring columns of the same rows.
@compute @workgroup_size(GROUP)
fn sum_small(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let cell: u32 = (params.first_group + id.x) * GROUP + lane;
    if cell < params.sets * params.columns {
        store(cell, sum_members(cell, 0u, 1u));
    }
    finish(lane);
}

// A workgroup for each cell.
@compute @workgroup_size(CREW)
fn sum_large(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let cell: u32 = params.first_group + id.x;
    parts[lane] = sum_members(cell, lane, CREW);
    for (var width: u32 = CREW / 2u; width > 0u; width /= 2u) {
        workgroupBarrier();
        if lane < width {
            parts[lane] += parts[lane + width];
        }
    }
    if lane == 0u {
        store(cell, parts[0]);
    }
    finish(lane);
}
