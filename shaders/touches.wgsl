// The part of a `ActionTable` that is by node. `src/backend/ascent.rs` defines it.

struct NodeRow {
    first_touch: u32,
    floor_hazard: f32,
    reference_hazard: f32,
}

@group(0) @binding(3) var<storage, read> nodes: array<NodeRow>;
// A touch is an action's first slot, its number of breakpoints with SHARED, and then a hazard for each breakpoint.
@group(0) @binding(4) var<storage, read> touches: array<u32>;

const TOUCH_HEAD: u32 = 2u;
