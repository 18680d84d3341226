// Draws small reverse-reachable sets, one to a lane at a time. The twin is `src/backend/cpu/sample.rs`.
//
// Set sizes are heavy-tailed, so a lane takes its workgroup's next set as soon as its own ends, and
// the search is one flat loop of equal steps. A lane appends its sets to its own slab, which is also
// the queue of the search. A set that outgrows the lane keeps the length 0 and is left to `crews.wgsl`.
//
// params.sets: the sets of the batch. params.share: those of one workgroup.
// params.room: the words of a slab. params.budget: the steps after which a lane takes no new set.

// For each lane: a hash table, a stack of virtual nodes, and where `pack.wgsl` finds its members.
@group(0) @binding(2) var<storage, read_write> scratch: array<u32>;
@group(0) @binding(3) var<storage, read_write> slabs: array<u32>;
// For each set: its start in `slabs`, and its length.
@group(0) @binding(4) var<storage, read_write> spans: array<vec2<u32>>;

const STEPS_PER_ROUND: u32 = 32u;
// A set that starts within the budget gets this many more steps.
const GRACE: u32 = 2048u;
const NO_SET: u32 = 0xFFFFFFFFu;

var<workgroup> sets_taken: atomic<u32>;
var<workgroup> lanes_retired: atomic<u32>;
var<workgroup> all_retired: u32;
// Members, finished sets, busy steps, then the last busy step of each 32 lanes.
var<workgroup> tallies: array<atomic<u32>, 3u + GROUP / 32u>;
var<workgroup> group_base: u32;

// The set in hand: slabs[start..tail] are its members so far.
var<private> start: u32;
var<private> tail: u32;
var<private> stacked: u32;
// Counts the lane's sets, so that the table needs no clearing between them.
var<private> epoch: u32;
// The first eight members stay in registers, so most sets never touch the table.
var<private> first_four: vec4<u32>;
var<private> second_four: vec4<u32>;

// Adds a node to the set unless it is there. False if there is no room for it.
fn reach(node: u32, home: u32) -> bool {
    if node >= params.nodes {
        // A virtual node has one parent, so it is never reached twice.
        if stacked == LANE_STACK {
            return false;
        }
        scratch[home + LANE_TABLE + stacked] = node;
        stacked++;
        return true;
    }
    if any(first_four == vec4(node)) || any(second_four == vec4(node)) {
        return true;
    }
    let count: u32 = tail - start;
    first_four = select(first_four, vec4(node), vec4(0u, 1u, 2u, 3u) == vec4(count));
    second_four = select(second_four, vec4(node), vec4(4u, 5u, 6u, 7u) == vec4(count));
    if count >= 8u {
        var slot: u32 = ((node * 0x9E3779B9u) >> 16u) % LANE_TABLE;
        loop {
            let held: u32 = scratch[home + slot];
            if held / LANE_TABLE != epoch {
                break;
            }
            if slabs[start + held % LANE_TABLE] == node {
                return true;
            }
            slot = (slot + 1u) % LANE_TABLE;
        }
        if count == LANE_MEMBERS {
            return false;
        }
        scratch[home + slot] = epoch * LANE_TABLE + count;
    }
    slabs[tail] = node;
    tail++;
    return true;
}

@compute @workgroup_size(GROUP)
fn draw_small(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let group: u32 = params.first_group + id.x;
    let home: u32 = (group * GROUP + lane) * LANE_SCRATCH;
    let slab: u32 = (group * GROUP + lane) * params.room;
    let last_set: u32 = min(params.sets, (group + 1u) * params.share);
    start = slab;
    tail = slab;
    var index: u32 = NO_SET;
    var head: u32 = slab;
    var node: u32 = 0u;
    var record: vec3<u32> = vec3(0u);
    var step_number: u32 = 0u;
    var product: u32 = 0u;
    var retired: bool = false;
    var finished: u32 = 0u;
    // A lane is busy from its first step to its last, so this is its clock too.
    var steps: u32 = 0u;
    loop {
        for (var turn: u32 = 0u; turn < STEPS_PER_ROUND && !retired; turn++) {
            if index == NO_SET {
                if steps < params.budget && tail + LANE_MEMBERS <= slab + params.room {
                    index = group * params.share + atomicAdd(&sets_taken, 1u);
                }
                if index >= last_set {
                    retired = true;
                    atomicAdd(&lanes_retired, 1u);
                    break;
                }
                head = start;
                stacked = 0u;
                epoch++;
                first_four = vec4(NOBODY);
                second_four = vec4(NOBODY);
                node = RESERVED;
                step_number = 0u;
            }
            // The root is drawn as a step like any other, so that lanes stay together.
            let words: vec2<u32> = draw(index, node, step_number);
            var outcome: Step;
            if node == RESERVED {
                outcome = Step(root_of(index, words), false, 0u);
            } else {
                outcome = take_step(record, words, step_number, product);
            }
            product = outcome.product;
            step_number++;
            steps++;
            var fits: bool = steps < params.budget + GRACE;
            if fits && outcome.node != NOBODY {
                fits = reach(outcome.node, home);
            }
            if !fits {
                tail = start;
                index = NO_SET;
            } else if !outcome.more && stacked == 0u && head == tail {
                spans[index] = vec2(start, tail - start);
                start = tail;
                finished++;
                index = NO_SET;
            } else if !outcome.more {
                if stacked > 0u {
                    stacked--;
                    node = scratch[home + LANE_TABLE + stacked];
                } else {
                    node = slabs[head];
                    head++;
                }
                record = model_quad(node).xyz;
                step_number = 0u;
            }
        }
        // Meeting here keeps the lanes in step, so that all get their share of the sets.
        workgroupBarrier();
        if lane == 0u {
            all_retired = u32(atomicLoad(&lanes_retired) == GROUP);
        }
        if workgroupUniformLoad(&all_retired) != 0u {
            break;
        }
    }

    // One global atomic for each counter and workgroup.
    let base: u32 = atomicAdd(&tallies[0], tail - slab);
    atomicAdd(&tallies[1], finished);
    atomicAdd(&tallies[2], steps);
    atomicMax(&tallies[3u + lane / 32u], steps);
    workgroupBarrier();
    if lane == 0u {
        group_base = atomicAdd(&status[MEMBERS], atomicLoad(&tallies[0]));
        atomicAdd(&status[SETS], atomicLoad(&tallies[1]));
        atomicAdd(&status[BUSY_STEPS], atomicLoad(&tallies[2]));
    }
    if lane % 32u == 0u {
        atomicAdd(&status[LANE_STEPS], 32u * atomicLoad(&tallies[3u + lane / 32u]));
    }
    scratch[home + LANE_SCRATCH - 2u] = workgroupUniformLoad(&group_base) + base;
    scratch[home + LANE_SCRATCH - 1u] = tail - slab;
    finish(lane);
}
