// What the two samplers share: their parameters, and the block into which they draw a batch of n sets.
//
// | words      | what                                                                            |
// |------------|---------------------------------------------------------------------------------|
// | 0 to 2n    | The list of the sets that are left to the crews, filled from its end. An entry  |
// |            | is (set, 0) until a crew replaces it by the set's span.                         |
// | 2n to 4n   | A span for each set. That of a listed set is (0, 0).                            |
// | from 4n on | The members, with gaps. Before those of a listed set stands its number.         |
//
// A span is (start among the members, length), or (STOPPED, 0) for a set whose stop weights are full or that a baseline
// seed has emptied. The length has SURVIVOR if the walk has survived the roulette. A set's first member is its root.

struct Params {
    three: u32,
    first_group: u32,
    // The key of the batch's first set.
    key_high: u32,
    key_low: u32,
    // The node count, and where the model's regions start.
    nodes: u32,
    entries: u32,
    aliases: u32,
    root_aliases: u32,
    // The most real arcs from the root.
    hops: u32,
    // 1 if the records hold baselines in the place of stop weights, else 0.
    has_baselines: u32,
    sets: u32,
    // The first `stratified` sets have their roots in the strata from `first_stratum` on.
    first_stratum: u32,
    stratified: u32,
    // All ones if stop weights count, else 0.
    stop_weight_mask: u32,
    // 0 if there is no roulette.
    roulette_cap: u32,
    // The words of the block for members.
    room: u32,
    // The entries of the list and the words of the room that were taken before the status was last cleared.
    listed: u32,
    claimed: u32,
    // The meanings of the rest are in `lanes.wgsl` and `crews.wgsl`.
    share: u32,
    length: u32,
    budget: u32,
    attempt: u32,
    cells: u32,
}

@group(0) @binding(3) var<storage, read_write> block: array<u32>;

fn list_word(entry: u32) -> u32 {
    return 2u * (params.sets - 1u - entry);
}

fn span_word(index: u32) -> u32 {
    return 2u * (params.sets + index);
}

fn member_word(place: u32) -> u32 {
    return 4u * params.sets + place;
}

fn put_pair(word: u32, first: u32, second: u32) {
    block[word] = first;
    block[word + 1u] = second;
}

// The start of `words` words of the room, or NOBODY. The host sees from the count that the block was too small.
fn claim(words: u32) -> u32 {
    let first: u32 = params.claimed + atomicAdd(&status[CLAIMED], words);
    return select(NOBODY, first, first + words <= params.room);
}
