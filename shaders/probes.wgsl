// Sums a marginal gain over the sets that each action touches: the twin of `src/backend/cpu/probe.rs`.
// `src/backend/index.rs` defines the pairs, their overlaps and the gain.
//
// The host cuts every probe into tiles of whole overlaps and of about equal length, so that lanes have
// equal work however uneven the actions are. An invocation takes one tile.

struct Params {
    three: u32,
    first_group: u32,
    tiles: u32,
    // 2 when a pair is (set, slot), and 1 when it is only a set.
    pair_words: u32,
    // The sets of the shard. The second state follows the first.
    sets: u32,
}

@group(0) @binding(3) var<storage, read> pairs: array<u32>;
// The first pair, the end of the pairs, the probe's first term, and its total * 2 + its state.
@group(0) @binding(4) var<storage, read> tiles: array<vec4<u32>>;
@group(0) @binding(5) var<storage, read> terms: array<vec2<f32>>;
@group(0) @binding(6) var<storage, read> states: array<f32>;

@compute @workgroup_size(GROUP)
fn probe(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let task: u32 = (params.first_group + id.x) * GROUP + lane;
    if task < params.tiles {
        let tile: vec4<u32> = tiles[task];
        var sum: f32 = 0.0;
        var overlap: vec2<f32> = vec2(0.0);
        for (var pair: u32 = tile.x; pair < tile.y; pair++) {
            let index: u32 = pairs[pair * params.pair_words];
            let slot: u32 = select(0u, pairs[(pair + 1u) * params.pair_words - 1u], params.pair_words == 2u);
            overlap += terms[tile.z + slot];
            if pair + 1u == tile.y || pairs[(pair + 1u) * params.pair_words] != index {
                // A cache's rounding may leave a hazard just below 0.
                let state: f32 = max(states[tile.w % 2u * params.sets + index] + overlap.x, 0.0);
                sum += survival(state) * chance(overlap.y);
                overlap = vec2(0.0);
            }
        }
        add_total(tile.w / 2u, sum);
    }
    finish(lane);
}
