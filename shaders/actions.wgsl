// The part of an `ActionTable` that is by action, and the lists that are by slot. `src/backend/ascent/table.rs` defines them.
// The kernel's `Params` have `actions`; `share`, the actions that one lane takes at one multiplier; `trials`, which are
// multipliers; and `usage`, what a unit uses of the limit for each of its cost, and beside that.

struct ActionRow {
    first_slot: u32,
    unit_cost: f32,
    strength: f32,
    concave: u32,
}

@group(0) @binding(2) var<storage, read> actions: array<ActionRow>;
@group(0) @binding(3) var<storage, read> breakpoints: array<u32>;
// The sums of all steps: a low and a high word.
@group(0) @binding(4) var<storage, read_write> sums: array<vec2<u32>>;
// Each workgroup's sums at each trial multiplier.
@group(0) @binding(5) var<storage, read_write> partial_sums: array<f32>;

// When several multipliers are tried, the lanes of a workgroup form a team for each. This many lanes are in one.
const TEAM: u32 = WIDE_GROUP / TRIALS;

fn trial(number: u32) -> f32 {
    let four: vec4<f32> = params.trials[number / 4u];
    let pair: vec2<f32> = select(four.xy, four.zw, (number & 2u) != 0u);
    return select(pair.x, pair.y, (number & 1u) != 0u);
}

fn unit_usage(row: ActionRow) -> f32 {
    return params.usage.x * row.unit_cost + params.usage.y;
}

fn priced_cost(row: ActionRow, multiplier: f32) -> f32 {
    return row.unit_cost + multiplier * unit_usage(row);
}

fn in_sets(sum: vec2<u32>) -> f32 {
    return (f32(sum.y) * 4294967296.0 + f32(sum.x)) / SUM_SCALE;
}

// A lane's first action at its team's multiplier, and the end of its actions, which lie TEAM apart.
fn actions_of(group: u32, lane: u32) -> vec2<u32> {
    let first: u32 = group * TEAM * params.share;
    return vec2(first + lane / TRIALS, min(first + TEAM * params.share, params.actions));
}
