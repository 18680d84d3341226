// The keyed generator: the twin of `src/diffusion/keyed.rs`.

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
