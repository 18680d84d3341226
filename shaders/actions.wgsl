// What the kernels that pass over actions share: the part of an `ActionTable` that is by action, and the multipliers.
// `src/backend/ascent/table.rs` and `limits.rs` define them. A vector of two has the proposal's and then the anchor's.

struct Params {
    three: u32,
    first_group: u32,
    actions: u32,
    slots: u32,
    // Those on the multipliers that the kernel tries.
    factors: array<vec4<f32>, TRIALS / 4u>,
    has_extras: u32,
    limits: u32,
    // The first part of the family at hand.
    first_part: u32,
    // The words of all parts; or in `lagrangian.wgsl` the actions that one lane takes.
    share: u32,
    // Those of a step. `coverage` is its sets over the nodes, which turns money into sets.
    step_sizes: vec2<f32>,
    retention: vec2<f32>,
    coverage: f32,
    ceiling: f32,
    mean_share: f32,
    // 1 plus and 1 less the relative error of a term.
    up: f32,
    down: f32,
}

struct ActionRow {
    first_slot: u32,
    first_use: u32,
    unit_cost: f32,
    strength: f32,
    concave: u32,
}

// An action's head, with the ends of its lists.
struct Action {
    head: ActionRow,
    end: u32,
    end_use: u32,
}

@group(0) @binding(2) var<storage, read> heads: array<ActionRow>;
// The breakpoints, and then any extras.
@group(0) @binding(3) var<storage, read> breakpoints: array<u32>;
@group(0) @binding(4) var<storage, read> uses: array<u32>;
// The multipliers of each limit, and then each workgroup's sums at each factor.
@group(0) @binding(5) var<storage, read_write> duals: array<f32>;

// The words of a limit there.
const NOW: u32 = 0u;
const RISE: u32 = 2u;
const MEAN: u32 = 4u;
const LIMIT_WORDS: u32 = 5u;

// When several factors are tried, the lanes of a workgroup form a team for each. This many lanes are in one.
const TEAM: u32 = WIDE_GROUP / TRIALS;

fn action_at(number: u32) -> Action {
    return Action(heads[number], heads[number + 1u].first_slot, heads[number + 1u].first_use);
}

fn factor(number: u32) -> f32 {
    let four: vec4<f32> = params.factors[number / 4u];
    let pair: vec2<f32> = select(four.xy, four.zw, (number & 2u) != 0u);
    return select(pair.x, pair.y, (number & 1u) != 0u);
}

fn pair_at(word: u32) -> vec2<f32> {
    return vec2(duals[word], duals[word + 1u]);
}

fn width_at(slot: u32) -> f32 {
    return f32(breakpoints[slot] - breakpoints[slot - 1u]);
}

// A slot's seed chance and extra cost.
fn extras_at(slot: u32) -> vec2<f32> {
    let word: u32 = params.slots + 2u * slot;
    return bitcast<vec2<f32>>(vec2(breakpoints[word], breakpoints[word + 1u]));
}

// What an action's limits charge for a unit at `point` 0, and else for the extras of that breakpoint. The multipliers are
// the pair from this word of each limit on.
fn charges(action: Action, point: u32, first: u32) -> vec2<f32> {
    let skip: u32 = 2u + params.has_extras * (action.end - action.head.first_slot - 1u);
    var sum: vec2<f32> = vec2(0.0);
    for (var word: u32 = action.head.first_use; word < action.end_use; word += skip) {
        sum += pair_at(LIMIT_WORDS * uses[word] + first) * bitcast<f32>(uses[word + 1u + point]);
    }
    return sum;
}

fn in_sets(sum: vec2<u32>) -> f32 {
    return (f32(sum.y) * 4294967296.0 + f32(sum.x)) / SUM_SCALE;
}
