// The lists of an `Iterate` while a step moves them. List 0 is by slot, and list 1 has the proposal's shares if there
// are extras.

// The sums of this step, as `contacts.wgsl` leaves them. `take_steps` puts the weights of both lists in their place.
@group(0) @binding(6) var<storage, read_write> step_sums: array<vec2<u32>>;
// The positions, and then their second moments.
@group(0) @binding(7) var<storage, read_write> positions: array<f32>;

const FIRST_SUM: u32 = TOTAL_WORDS * SET_TOTALS / 2u;

fn place_of(list: u32, slot: u32) -> u32 {
    return list * params.slots + slot;
}

fn weight_at(list: u32, slot: u32) -> f32 {
    let weights: vec2<f32> = bitcast<vec2<f32>>(step_sums[FIRST_SUM + slot]);
    return select(weights.x, weights.y, list == 1u);
}
