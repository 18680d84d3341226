// The steps of a triggering record: the twin of `src/diffusion/tables.rs` and `baselines.rs`, in integers only.
//
// The model is one array of quads, which the host may split across bindings behind `model_quad`: a quad for each
// record, then the entries, and then their aliases, which are absent if they start at 0. The fourth word of a record is
// its node's stop weight, which `stop_weights.wgsl` sets, or else the threshold of its baseline.

// The outcome of one step.
struct Step {
    // The entry that was picked, or NOBODY, and the word that its alias is held against.
    entry: u32,
    fraction: u32,
    more: bool,
    product: u32,
}

// `record` is (start, shape, threshold), and `words` is the draw of this step. It reads no memory.
fn take_step(record: vec3<u32>, words: vec2<u32>, step_number: u32, last_product: u32) -> Step {
    let len: u32 = record.y >> 2u;
    let poisson: bool = (record.y & POISSON) != 0u;
    let coins: bool = (record.y & COINS) != 0u;
    let product: u32 = select(words.x, mul_high(last_product, words.x), poisson && step_number > 0u);
    let hit: bool = product >= record.z && len > 0u;
    let entry: u32 = record.x + select(mul_high(words.y, len), step_number, coins);
    let more: bool = (poisson && hit) || (coins && step_number + 1u < len);
    return Step(select(NOBODY, entry, hit), select(words.y * len, words.y, coins), more, product);
}

// The node that a pick leads to, or NOBODY.
fn follow(entry: u32, fraction: u32) -> u32 {
    let quad: vec4<u32> = model_quad(params.entries + entry / 4u);
    let pair: vec2<u32> = select(quad.xy, quad.zw, (entry & 2u) != 0u);
    let node: u32 = select(pair.x, pair.y, (entry & 1u) != 0u);
    transactions += 1u + u32(params.aliases != 0u);
    if params.aliases == 0u {
        return node;
    }
    let aliases: vec4<u32> = model_quad(params.aliases + entry / 2u);
    let redirect: vec2<u32> = select(aliases.xy, aliases.zw, (entry & 1u) != 0u);
    return select(node, redirect.y, fraction > redirect.x);
}

// What a member adds towards the end of its walk. `word` is the fourth of its record.
fn stop_weight(index: u32, node: u32, word: u32, is_root: bool) -> u32 {
    let weight: u32 = word & params.stop_weight_mask;
    if params.has_baselines == 0u && weight <= FULL_STOP {
        return weight;
    }
    let own: u32 = min(draw(index, node, RESERVED).y, 0xFFFFFFFEu);
    let is_sentinel_seed: bool = own / (0xFFFFFFFFu / FULL_STOP + 1u) < weight - FULL_STOP;
    return select(0u, FULL_STOP, select(own < word && !is_root, is_sentinel_seed, params.has_baselines == 0u));
}
