// Draws small reverse-reachable sets, one to a lane at a time. The twin is `src/backend/cpu/sample.rs`.
//
// Set sizes are heavy-tailed, so a lane takes its workgroup's next set as soon as its own ends, and the search is one
// flat loop of equal steps. A lane builds its sets where they stay, in a stretch of the block that is also the queue of
// the search. A set that outgrows the lane is listed for `crews.wgsl`. The virtual nodes below a member are all taken
// before the next member, so members stand in the order of their hops.
//
// params.share: the sets of one workgroup. params.length: the words of a stretch.
// params.budget: the steps after which a lane takes no new set.

// For each lane of the dispatch: a hash table, and a stack of virtual nodes. It may start with any content.
@group(0) @binding(2) var<storage, read_write> scratch: array<u32>;

const STEPS_PER_ROUND: u32 = 32u;
// A set that starts within the budget gets this many more steps.
const GRACE: u32 = 2048u;
const NO_SET: u32 = 0xFFFFFFFFu;
const IN_REGISTERS: u32 = 8u;

var<workgroup> sets_taken: atomic<u32>;
var<workgroup> lanes_retired: atomic<u32>;
// Whole sets, stopped sets, members, busy steps, then the last busy step of each 32 lanes.
const TALLIES: u32 = 4u + GROUP / 32u;
var<workgroup> tallies: array<atomic<u32>, TALLIES>;

// The set in hand has `count` members from `start` on, and the lane's stretch has `stretch` words from there.
var<private> start: u32;
var<private> count: u32;
var<private> stretch: u32;
var<private> stacked: u32;
var<private> block_is_full: bool;
// The first members stay in registers, so most sets never touch the table.
var<private> first_four: vec4<u32>;
var<private> second_four: vec4<u32>;

// Moves the set in hand to a new stretch.
fn move_on() -> bool {
    let words: u32 = max(params.length, 2u * count);
    let first: u32 = claim(words);
    if first == NOBODY {
        block_is_full = true;
        return false;
    }
    for (var member: u32 = 0u; member < count; member++) {
        block[member_word(first + member)] = block[member_word(start + member)];
    }
    start = first;
    stretch = words;
    return true;
}

// Adds a node to set number `index` unless it is there. False if there is no room for it.
fn reach(node: u32, index: u32, home: u32) -> bool {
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
    first_four = select(first_four, vec4(node), vec4(0u, 1u, 2u, 3u) == vec4(count));
    second_four = select(second_four, vec4(node), vec4(4u, 5u, 6u, 7u) == vec4(count));
    if count >= IN_REGISTERS {
        // A cell holds a member's number plus a stamp of the set, so the table is never cleared. An old cell that
        // looks current names a true member, and only lengthens the search.
        let stamp: u32 = (params.key_low + index) * LANE_MEMBERS;
        var cell: u32 = (((node * 0x9E3779B9u) >> 16u) * LANE_TABLE) >> 16u;
        var tries: u32 = 0u;
        transactions++;
        for (; tries < LANE_TABLE; tries++) {
            let member: u32 = scratch[home + cell] - stamp;
            if member < IN_REGISTERS || member >= count {
                break;
            }
            transactions++;
            if block[member_word(start + member)] == node {
                return true;
            }
            cell = select(cell + 1u, 0u, cell + 1u == LANE_TABLE);
        }
        if count == LANE_MEMBERS || tries == LANE_TABLE {
            return false;
        }
        scratch[home + cell] = stamp + count;
    }
    if count == stretch && !move_on() {
        return false;
    }
    block[member_word(start + count)] = node;
    count++;
    return true;
}

fn leave_to_crews(index: u32) {
    put_pair(list_word(atomicAdd(&status[LISTED], 1u)), index, 0u);
    put_pair(span_word(index), 0u, 0u);
}

@compute @workgroup_size(GROUP)
fn draw_small(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let home: u32 = (id.x * GROUP + lane) * (LANE_TABLE + LANE_STACK);
    let first_set: u32 = (params.first_group + id.x) * params.share;
    let last_set: u32 = min(params.sets, first_set + params.share);
    if lane == 0u {
        atomicStore(&sets_taken, first_set);
        atomicStore(&lanes_retired, 0u);
    }
    if lane < TALLIES {
        atomicStore(&tallies[lane], 0u);
    }
    workgroupBarrier();

    var index: u32 = NO_SET;
    var head: u32 = 0u;
    // The hop that the node in hand takes, counted from 1, and the end of the members that take it.
    var hop: u32 = 0u;
    var hop_end: u32 = 0u;
    var node: u32 = 0u;
    var record: vec4<u32> = vec4(0u);
    var step_number: u32 = 0u;
    var product: u32 = 0u;
    var stop_weights: vec2<u32> = vec2(0u);
    var retired: bool = false;
    // Whole sets, stopped sets, and the members of both.
    var done: vec3<u32> = vec3(0u);
    // A lane is busy from its first step to its last, so this is its clock too.
    var steps: u32 = 0u;
    loop {
        for (var turn: u32 = 0u; turn < STEPS_PER_ROUND && !retired; turn++) {
            if index == NO_SET {
                if steps < params.budget && !block_is_full {
                    index = atomicAdd(&sets_taken, 1u);
                }
                if index >= last_set {
                    retired = true;
                    atomicAdd(&lanes_retired, 1u);
                    break;
                }
                count = 0u;
                head = 0u;
                hop = 0u;
                hop_end = 0u;
                stacked = 0u;
                stop_weights = vec2(0u);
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
                outcome = take_step(record.xyz, words, step_number, product);
            }
            product = outcome.product;
            step_number++;
            steps++;
            var fits: bool = steps < params.budget + GRACE;
            if fits && outcome.node != NOBODY {
                fits = reach(outcome.node, index, home);
            }
            if !fits {
                leave_to_crews(index);
                index = NO_SET;
            } else if !outcome.more && stacked == 0u && head == count {
                put_pair(span_word(index), start, marked(count, stop_weights));
                start += count;
                stretch -= count;
                done += vec3(1u, 0u, count);
                index = NO_SET;
            } else if !outcome.more {
                if stacked > 0u {
                    stacked--;
                    node = scratch[home + LANE_TABLE + stacked];
                } else {
                    node = block[member_word(start + head)];
                    hop += u32(head == hop_end);
                    hop_end = select(hop_end, count, head == hop_end);
                    head++;
                }
                record = model_quad(node);
                // Past the last hop a node has no entries.
                record.y = select(0u, record.y, hop <= params.hops);
                step_number = 0u;
                transactions++;
                stop_weights += with_capped(stop_weight(index, node, record.w, head == 1u));
                if is_stopped(index, stop_weights) {
                    put_pair(span_word(index), STOPPED, 0u);
                    done += vec3(0u, 1u, counted_members(count));
                    index = NO_SET;
                }
            }
        }
        // Meeting here keeps the lanes in step, so that all get their share of the sets.
        if workgroupUniformLoad(&lanes_retired) == GROUP {
            break;
        }
    }
    for (var untaken: u32 = atomicLoad(&sets_taken) + lane; untaken < last_set; untaken += GROUP) {
        leave_to_crews(untaken);
    }

    // One global atomic for each counter and workgroup.
    atomicAdd(&tallies[0], done.x);
    atomicAdd(&tallies[1], done.y);
    atomicAdd(&tallies[2], done.z);
    atomicAdd(&tallies[3], steps);
    atomicMax(&tallies[4u + lane / 32u], steps);
    workgroupBarrier();
    if lane == 0u {
        atomicAdd(&status[WHOLE_SETS], atomicLoad(&tallies[0]));
        atomicAdd(&status[STOPPED_SETS], atomicLoad(&tallies[1]));
        atomicAdd(&status[MEMBERS], atomicLoad(&tallies[2]));
        atomicAdd(&status[BUSY_STEPS], atomicLoad(&tallies[3]));
    }
    if lane % 32u == 0u {
        atomicAdd(&status[LANE_STEPS], 32u * atomicLoad(&tallies[4u + lane / 32u]));
    }
    report_transactions(lane);
    finish(lane);
}
