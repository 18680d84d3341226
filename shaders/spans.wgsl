// Reads sets from a block of `grouping.wgsl`. The kernel declares `block`, and its `Params` have `first_span` and
// `first_member`: the words at which its sets' spans and the block's members start.

// The word of a set's first member, and its length. That is 0 for a set that is stopped, empty or on the list.
fn span_of(index: u32) -> vec2<u32> {
    let word: u32 = params.first_span + 2u * index;
    let length: u32 = block[word + 1u] & ~SURVIVOR;
    return vec2(params.first_member + block[word], select(length, 0u, length >= LISTED_SET));
}

fn has_survived(index: u32) -> bool {
    return (block[params.first_span + 2u * index + 1u] & SURVIVOR) != 0u;
}
