// What the kernels that draw a batch of sets share. `src/backend/gpu/walk.rs` runs them in this order:
//
// | kernel                        | what it does                                                     |
// |-------------------------------|------------------------------------------------------------------|
// | `plant` (roots.wgsl)          | queues the roots                                                 |
// | `walk` (walk.wgsl), in rounds | finds the members, in no order, each with its rank in its set    |
// | `lay_out` (grouping.wgsl)     | gives each set a span of the block                               |
// | `place_members` (the same)    | puts each member at its rank in that span                        |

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
    // The most real arcs from the root, or ENDLESS.
    hops: u32,
    // 1 if the records hold baselines in the place of stop weights, else 0.
    has_baselines: u32,
    // 1 if roots are drawn by value, else 0.
    has_root_aliases: u32,
    sets: u32,
    // The first `stratified` sets have their roots in the strata from `first_stratum` on, in this cycle. The mask has
    // the bits of an alias's word that follow the cycle.
    first_stratum: u32,
    stratified: u32,
    cycle: u32,
    turn_mask: u32,
    // All ones if stop weights count, else 0.
    stop_weight_mask: u32,
    // 0 if there is no roulette.
    roulette_cap: u32,
    // The most members, and the most nodes in a queue.
    room: u32,
    queue_room: u32,
    // The words of `state` for one set.
    set_words: u32,
    // The cells of the hash table less 1, or else the words of each set's bitmap.
    cell_mask: u32,
    bitmap_words: u32,
    // How a round is shared out. `walk.wgsl` has their meanings.
    groups: u32,
    least_share: u32,
    width: u32,
    most_waves: u32,
    // The rounds before this dispatch.
    round: u32,
}

// It starts as zeros: the host's counters, the heads of three queues, the words of each set, and the marks.
@group(0) @binding(2) var<storage, read_write> state: array<atomic<u32>>;
// It may start with any content: two queues of (set, node), and then (set, node, rank) for each member.
@group(0) @binding(3) var<storage, read_write> lists: array<u32>;

const ENDLESS: u32 = 0xFFFFFFFFu;

// A set's first word counts its members, and has these flags. Its other two are the sums of its stop weights.
const STOPPED: u32 = 1u << 30u;
const SIZE: u32 = STOPPED - 1u;

// Flags on the set of a queued node: it has no mark yet; its distance from the root is odd.
const IS_ROOT: u32 = 1u << 31u;
const IS_ODD: u32 = 1u << 30u;

// The words of a queue's head: its length, whether it has a node of the last round's distance, and that distance.
const LENGTH: u32 = 0u;
const HAS_DUE: u32 = 1u;
const DISTANCE: u32 = 2u;

// A round reads one head, fills the next, and clears the third.
fn head_word(round: u32, word: u32) -> u32 {
    return COUNTERS + 3u * (round % 3u) + word;
}

fn set_word(index: u32) -> u32 {
    return STATE_HEAD + index * params.set_words;
}

// The two words of a queued node are `queue_room` apart, and the three of a member `room`.
fn queue_word(round: u32, place: u32) -> u32 {
    return 2u * params.queue_room * (round % 2u) + place;
}

fn member_word(place: u32) -> u32 {
    return 4u * params.queue_room + place;
}
