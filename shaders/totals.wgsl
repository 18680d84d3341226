// Sums across a whole sample, in 96-bit fixed point: 32 bits before the point and 64 after it.
// Integer sums lose nothing and depend on no order, and the readback does not grow with the sample.

@group(0) @binding(2) var<storage, read_write> totals: array<atomic<u32>>;

// Adds to one word, and returns the carry.
fn add_word(word: u32, amount: u32) -> u32 {
    if amount == 0u {
        return 0u;
    }
    return u32(atomicAdd(&totals[word], amount) > ~amount);
}

// A total has three words for what is added to it, then three for what is taken away.
fn add_total(slot: u32, value: f32) {
    let first: u32 = TOTAL_WORDS * slot + select(0u, 3u, value < 0.0);
    let whole: f32 = floor(abs(value));
    let fraction: f32 = (abs(value) - whole) * 4294967296.0;
    let carry: u32 = add_word(first, u32((fraction - floor(fraction)) * 4294967296.0));
    // The fraction has 24 bits, so the carry cannot overflow it.
    add_word(first + 2u, u32(whole) + add_word(first + 1u, u32(fraction) + carry));
}
