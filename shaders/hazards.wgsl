// Sums each column of a table over the members of each set: the twin of `sum_rows` in
// `src/backend/cpu/reduce.rs`. A table that is split across buffers takes a dispatch for each piece.
//
// No f32 sum has more than TILE terms in a row, which bounds its rounding.

struct Params {
    three: u32,
    first_group: u32,
    first_span: u32,
    first_member: u32,
    sets: u32,
    columns: u32,
    // The cells of a row: 1, 4, or a multiple of 16.
    stride: u32,
    // The nodes whose rows are in this piece.
    first_node: u32,
    rows: u32,
    // Whether the sums are complete after this piece, and are to become chances.
    to_chances: u32,
}

@group(0) @binding(2) var<storage, read> block: array<u32>;
@group(0) @binding(3) var<storage, read> table: array<vec4<f32>>;
// For each set, a value for each column.
@group(0) @binding(4) var<storage, read_write> cells: array<f32>;

// The sums of the four columns from 4 × `quad` on, over every `skip`-th member of a set from number `first` on.
fn sum_members(index: u32, quad: u32, first: u32, skip: u32) -> vec4<f32> {
    let span: vec2<u32> = span_of(index);
    var sum: vec4<f32> = vec4(0.0);
    for (var member: u32 = first; member < span.y;) {
        var part: vec4<f32> = vec4(0.0);
        for (let stop: u32 = min(span.y, member + TILE * skip); member < stop; member += skip) {
            // A node before the piece wraps around, past its rows.
            let row: u32 = block[span.x + member] - params.first_node;
            if row < params.rows {
                let four: vec4<f32> = table[row * params.stride / 4u + quad];
                // With one column, four rows share a quad.
                let pair: vec2<f32> = select(four.xy, four.zw, (row & 2u) != 0u);
                part += select(four, vec4(select(pair.x, pair.y, (row & 1u) != 0u)), params.stride == 1u);
            }
        }
        sum += part;
    }
    return sum;
}

fn store(index: u32, quad: u32, sums: vec4<f32>) {
    var rest: vec4<f32> = sums;
    for (var column: u32 = 4u * quad; column < min(4u * quad + 4u, params.columns); column++) {
        let cell: u32 = index * params.columns + column;
        var hazard: f32 = rest.x;
        if params.first_node > 0u {
            hazard += cells[cell];
        }
        cells[cell] = select(hazard, chance(hazard), params.to_chances != 0u);
        rest = rest.yzwx;
    }
}

// An invocation for each set and four columns. Neighbours read neighbouring columns of the same rows.
@compute @workgroup_size(GROUP)
fn sum_small(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let quads: u32 = (params.columns + 3u) / 4u;
    let task: u32 = (params.first_group + id.x) * GROUP + lane;
    if task < params.sets * quads {
        store(task / quads, task % quads, sum_members(task / quads, task % quads, 0u, 1u));
    }
    finish(lane);
}

// A workgroup for each set and band of SECTOR columns. Two neighbours read one sector of a row between them.
@compute @workgroup_size(WIDE_GROUP)
fn sum_large(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let bands: u32 = (params.columns + SECTOR - 1u) / SECTOR;
    let teams: u32 = select(1u, SECTOR / 4u, params.stride >= SECTOR);
    let index: u32 = (params.first_group + id.x) / bands;
    let quad: u32 = (params.first_group + id.x) % bands * teams + lane % teams;
    let sums: vec4<f32> = team_sum(sum_members(index, quad, lane / teams, WIDE_GROUP / teams), lane, teams);
    if lane < teams {
        store(index, quad, sums);
    }
    finish(lane);
}
