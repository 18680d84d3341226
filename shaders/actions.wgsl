// The part of a `LapTable` that is by action, and the lists that are by slot. `src/backend/laps.rs` defines them.
// The kernel's `Params` have `actions`; `share`, the actions that one lane takes at one price; and `by_price`.

struct ActionRow {
    first_slot: u32,
    unit_cost: f32,
    strength: f32,
    concave: u32,
}

@group(0) @binding(2) var<storage, read> actions: array<ActionRow>;
@group(0) @binding(3) var<storage, read> knots: array<u32>;
// The sums of all laps: a low and a high word.
@group(0) @binding(4) var<storage, read_write> sums: array<vec2<u32>>;
// The proposal's price, the anchor's, and the mean of that. From FIRST_PART on, each workgroup's sums at each price.
@group(0) @binding(5) var<storage, read_write> prices: array<f32>;

// When several prices are tried, the lanes of a workgroup form a team for each. This many lanes are in one.
const TEAM: u32 = WIDE_GROUP / PRICES;

// The number in `params.by_price` for a lane's team.
fn of_team(lane: u32) -> f32 {
    let four: vec4<f32> = params.by_price[lane % PRICES / 4u];
    let pair: vec2<f32> = select(four.xy, four.zw, (lane & 2u) != 0u);
    return select(pair.x, pair.y, (lane & 1u) != 0u);
}

fn in_sets(sum: vec2<u32>) -> f32 {
    return (f32(sum.y) * 4294967296.0 + f32(sum.x)) / SUM_SCALE;
}

// A lane's first action at its team's price, and the end of its actions, which lie TEAM apart.
fn actions_of(group: u32, lane: u32) -> vec2<u32> {
    let first: u32 = group * TEAM * params.share;
    return vec2(first + lane / PRICES, min(first + TEAM * params.share, params.actions));
}
