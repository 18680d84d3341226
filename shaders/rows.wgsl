// The part of an `ActionTable` that is by node. `src/backend/ascent/rows.rs` defines it.
// The kernel's `Params` have `row_words` and `row_mask`.

@group(0) @binding(3) var<storage, read> rows: array<u32>;

struct Row {
    start: u32,
    floor_hazard: f32,
    reference_hazard: f32,
    // The words of its touches.
    first: u32,
    end: u32,
}

fn row_of(node: u32) -> Row {
    let start: u32 = (node & params.row_mask) * params.row_words;
    let words: u32 = rows[start + 2u];
    let first: u32 = select(rows[start + ROW_HEAD], start + ROW_HEAD, ROW_HEAD + words <= params.row_words);
    return Row(start, bitcast<f32>(rows[start]), bitcast<f32>(rows[start + 1u]), first, first + words);
}

// The sectors of a row with its touches.
fn row_sectors(row: Row) -> u32 {
    let is_inside: bool = row.first == row.start + ROW_HEAD;
    let whole: u32 = sectors(row.start, ROW_HEAD + select(1u, row.end - row.first, is_inside));
    return whole + select(sectors(row.first, row.end - row.first), 0u, is_inside);
}
