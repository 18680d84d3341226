// The keyed generator and one step of a triggering record: the twin of `src/diffusion/keyed.rs`,
// `tables.rs`, `roots.rs` and `baselines.rs`, in integers only.
//
// The model is one array of quads, which the host may split across bindings behind `model_quad`:
// a quad for each record, then the entries, their aliases, and the aliases of the roots. A region
// that starts at 0 is absent. The fourth word of a record is its node's stop weight, which `stop_weights.wgsl` sets,
// or else the threshold of its baseline.

// The outcome of one step.
struct Step {
    // The node that was picked, or NOBODY.
    node: u32,
    more: bool,
    product: u32,
}

fn mix_round(words: vec2<u32>, rotation: u32) -> vec2<u32> {
    let sum: u32 = words.x + words.y;
    return vec2(sum, ((words.y << rotation) | (words.y >> (32u - rotation))) ^ sum);
}

fn four_rounds(words: vec2<u32>, r: vec4<u32>) -> vec2<u32> {
    return mix_round(mix_round(mix_round(mix_round(words, r.x), r.y), r.z), r.w);
}

// Threefry-2x32-13 under the key of the batch's set number `index`.
fn draw(index: u32, node: u32, step_number: u32) -> vec2<u32> {
    let k0: u32 = params.key_high;
    let k1: u32 = params.key_low + index;
    let k2: u32 = k0 ^ k1 ^ 0x1BD11BDAu;
    var words: vec2<u32> = four_rounds(vec2(node + k0, step_number + k1), vec4(13u, 15u, 26u, 6u));
    words = four_rounds(words + vec2(k1, k2 + 1u), vec4(17u, 29u, 16u, 24u));
    words = four_rounds(words + vec2(k2, k0 + 2u), vec4(13u, 15u, 26u, 6u));
    return mix_round(words + vec2(k0, k1 + 3u), 17u);
}

// The upper word of a 64-bit product, from 16-bit halves.
fn mul_high(a: u32, b: u32) -> u32 {
    let low_a: u32 = a & 0xFFFFu;
    let low_b: u32 = b & 0xFFFFu;
    let first: u32 = (a >> 16u) * low_b + ((low_a * low_b) >> 16u);
    let second: u32 = low_a * (b >> 16u) + (first & 0xFFFFu);
    return (a >> 16u) * (b >> 16u) + (first >> 16u) + (second >> 16u);
}

// The cut and the other node of an alias.
fn alias_at(region: u32, slot: u32) -> vec2<u32> {
    let quad: vec4<u32> = model_quad(region + slot / 2u);
    return select(quad.xy, quad.zw, slot % 2u == 1u);
}

// `words` is draw(index, RESERVED, 0).
fn root_of(index: u32, words: vec2<u32>) -> u32 {
    let low: u32 = words.x * params.nodes;
    let random: u32 = mul_high(words.x, params.nodes) + u32(low + mul_high(words.y, params.nodes) < low);
    let slot: u32 = select(random, (params.first_stratum + index) % params.nodes, index < params.stratified);
    if params.root_aliases == 0u {
        return slot;
    }
    let redirect: vec2<u32> = alias_at(params.root_aliases, slot);
    return select(slot, redirect.y, draw(index, RESERVED, 1u).x > redirect.x);
}

// What a node adds towards the end of a walk. `word` is the fourth of its record.
fn stop_weight(index: u32, node: u32, word: u32, is_root: bool) -> u32 {
    let weight: u32 = word & params.stop_weight_mask;
    if params.has_baselines == 0u && weight <= FULL_STOP {
        return weight;
    }
    let own: u32 = min(draw(index, node, RESERVED).y, 0xFFFFFFFEu);
    let is_sentinel_seed: bool = own / (0xFFFFFFFFu / FULL_STOP + 1u) < weight - FULL_STOP;
    return select(0u, FULL_STOP, select(own < word && !is_root, is_sentinel_seed, params.has_baselines == 0u));
}

// What a stop weight adds to the two sums of a walk: the whole one, and the one that starts the roulette.
fn with_capped(weight: u32) -> vec2<u32> {
    return vec2(weight, min(weight, params.roulette_cap));
}

// Whether the walk of set number `index` ends at these sums.
fn is_stopped(index: u32, sums: vec2<u32>) -> bool {
    return sums.x >= FULL_STOP || (sums.y >= ROULETTE_STOP && draw(index, RESERVED, ROULETTE_DRAW).x >> (32u - ROULETTE_BITS) != 0u);
}

// The length in the span of a whole set.
fn marked(members: u32, sums: vec2<u32>) -> u32 {
    return members | select(0u, SURVIVOR, sums.y >= ROULETTE_STOP);
}

// The members of a stopped walk that count as drawn. A set that a baseline seed has emptied has none.
fn counted_members(walked: u32) -> u32 {
    return select(0u, walked, params.has_baselines == 0u);
}

// `record` is (start, shape, threshold), and `words` is the draw of this step.
fn take_step(record: vec3<u32>, words: vec2<u32>, step_number: u32, last_product: u32) -> Step {
    let len: u32 = record.y >> 2u;
    let poisson: bool = (record.y & POISSON) != 0u;
    let coins: bool = (record.y & COINS) != 0u;
    let product: u32 = select(words.x, mul_high(last_product, words.x), poisson && step_number > 0u);
    let hit: bool = product >= record.z && len > 0u;
    var node: u32 = NOBODY;
    if hit {
        let entry: u32 = record.x + select(mul_high(words.y, len), step_number, coins);
        let quad: vec4<u32> = model_quad(params.entries + entry / 4u);
        transactions += 1u + u32(params.aliases != 0u);
        let pair: vec2<u32> = select(quad.xy, quad.zw, (entry & 2u) != 0u);
        node = select(pair.x, pair.y, (entry & 1u) != 0u);
        if params.aliases != 0u {
            let redirect: vec2<u32> = alias_at(params.aliases, entry);
            node = select(node, redirect.y, select(words.y * len, words.y, coins) > redirect.x);
        }
    }
    return Step(node, (poisson && hit) || (coins && step_number + 1u < len), product);
}
