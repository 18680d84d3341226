// Draws the listed sets of a batch, a workgroup (a crew) to a set. It marks the nodes that it has reached in a
// bitmap, or in a hash table where that is smaller.
//
// A crew works in waves of one queue entry a lane. Between waves its first lane decides what is next. The crews of a
// dispatch share a budget of work. Their states live in `scratch`, so the next dispatch of the same *attempt* resumes
// them, and that of another attempt drops their sets. No crew ever waits for another.
//
// Under a limit on hops, each hop goes on from the real nodes that the last one found, and then from the virtual nodes
// that it finds itself. So most of the queue is passed over twice.
//
// params.share: the words of one crew's scratch. params.length: the entries of its queue. A set that outgrows the
// queue stays on the list. params.budget: the work of this dispatch, in steps of a lane. params.cells: those of the
// hash table, a power of two, or 0 for a bitmap.

// For each crew: its state, its queue with one more entry for each lane, and its marks. It starts as zeros.
@group(0) @binding(2) var<storage, read_write> scratch: array<atomic<u32>>;

// The phases of a crew. In this one it looks for a set.
const LOOK: u32 = 0u;
const SEARCH: u32 = 1u;
// Copies the members out, and clears the marks.
const WRITE: u32 = 2u;
// Only clears the marks.
const CLEAR: u32 = 3u;
// No set is left, or as the order of a wave: the dispatch ends.
const REST: u32 = 4u;

// As the hops: no limit.
const ENDLESS: u32 = 0xFFFFFFFFu;

// What the meeting of a wave costs, in steps; and the lanes that even a thin wave keeps from other work.
const WAVE_STEPS: u32 = 4u;
const WAVE_LANES: u32 = 32u;
// The most steps of a crew in one dispatch: well under lavapipe's cap of 65,535 loop passes.
const MOST_STEPS: u32 = 16000u;

// The wave under way: its phase, its first queue entry, the end of its entries, and the set.
var<workgroup> wave_phase: atomic<u32>;
var<workgroup> wave_first: atomic<u32>;
var<workgroup> wave_end: atomic<u32>;
var<workgroup> set_index: atomic<u32>;
var<workgroup> tail: atomic<u32>;
// While searching, the real nodes in the queue. While writing, the next place among the block's members.
var<workgroup> members: atomic<u32>;
var<workgroup> stop_weights: array<atomic<u32>, 2>;
// The hop under way, counted from 1, and the end of the queue's entries that were found before it.
var<workgroup> hop: atomic<u32>;
var<workgroup> hop_end: atomic<u32>;
var<workgroup> longest_record: atomic<u32>;

// The state of the first lane. `entry` is the set's place on the list, and `start` that of its members.
var<private> phase: u32;
var<private> entry: u32;
var<private> head: u32;
var<private> start: u32;
var<private> steps: u32;

fn mark_word(home: u32, word: u32) -> u32 {
    return home + CREW_STATE + params.length + CREW + word;
}

fn first_cell(node: u32) -> u32 {
    return mul_high(node * 0x9E3779B9u, params.cells);
}

// True if the node had no mark. A cell holds a node plus 1, and at most about half of them are in use.
fn mark(home: u32, node: u32) -> bool {
    transactions++;
    if params.cells == 0u {
        let bit: u32 = 1u << (node % 32u);
        return (atomicOr(&scratch[mark_word(home, node / 32u)], bit) & bit) == 0u;
    }
    var cell: u32 = first_cell(node);
    var is_new: bool = false;
    loop {
        let outcome = atomicCompareExchangeWeak(&scratch[mark_word(home, cell)], 0u, node + 1u);
        is_new = outcome.exchanged;
        if is_new || outcome.old_value == node + 1u {
            break;
        }
        // The exchange may fail on a free cell too, which is then tried again.
        cell = (cell + u32(outcome.old_value != 0u)) & (params.cells - 1u);
    }
    return is_new;
}

// Once this is done for the whole queue no mark is left, since a run of cells starts with a node that is in its first cell.
fn unmark(home: u32, node: u32) {
    transactions++;
    if params.cells == 0u {
        atomicStore(&scratch[mark_word(home, node / 32u)], 0u);
        return;
    }
    var cell: u32 = first_cell(node);
    while atomicExchange(&scratch[mark_word(home, cell)], 0u) != 0u {
        cell = (cell + 1u) & (params.cells - 1u);
    }
}

// Each lane adds at most one node to a queue that has overflowed, so all that are marked are in it.
fn reach(home: u32, node: u32) {
    if atomicLoad(&tail) <= params.length && mark(home, node) {
        atomicStore(&scratch[home + CREW_STATE + atomicAdd(&tail, 1u)], node);
        atomicAdd(&members, u32(node < params.nodes));
    }
}

fn stop_sums() -> vec2<u32> {
    return vec2(atomicLoad(&stop_weights[0]), atomicLoad(&stop_weights[1]));
}

// Starts a pass over the whole queue.
fn begin_pass(next_phase: u32) {
    phase = next_phase;
    head = 0u;
}

// Takes the next entry of the list, and starts on its set unless an earlier attempt has drawn it.
fn look(home: u32) {
    entry = atomicAdd(&status[TAKEN], 1u);
    head = 0u;
    atomicStore(&tail, 0u);
    let block_is_full: bool = params.claimed + atomicLoad(&status[CLAIMED]) > params.room;
    if entry >= params.listed + atomicLoad(&status[LISTED]) || block_is_full {
        phase = REST;
        return;
    }
    let index: u32 = block[list_word(entry)];
    if index != STOPPED && block[list_word(entry) + 1u] == 0u {
        phase = SEARCH;
        atomicStore(&set_index, index);
        atomicStore(&members, 0u);
        atomicStore(&stop_weights[0], 0u);
        atomicStore(&stop_weights[1], 0u);
        atomicStore(&hop, 1u);
        atomicStore(&hop_end, 1u);
        reach(home, root_of(index, draw(index, RESERVED, 0u)));
    }
}

// Ends the search if the set is stopped, too large or whole, and starts the next hop if that is due.
fn review_search(home: u32) {
    if is_stopped(atomicLoad(&set_index), stop_sums()) {
        put_pair(list_word(entry), STOPPED, 0u);
        atomicAdd(&status[STOPPED_SETS], 1u);
        atomicAdd(&status[MEMBERS], counted_members(atomicLoad(&members)));
        begin_pass(CLEAR);
    } else if atomicLoad(&tail) > params.length {
        begin_pass(CLEAR);
    } else if head == atomicLoad(&tail) && params.hops != ENDLESS && atomicLoad(&hop_end) < head {
        head = atomicExchange(&hop_end, head);
        atomicAdd(&hop, 1u);
    } else if head == atomicLoad(&tail) {
        let first: u32 = claim(1u + atomicLoad(&members));
        if first != NOBODY {
            block[member_word(first)] = atomicLoad(&set_index);
            start = first + 1u;
            // The root comes first, and the lanes write the rest in any order.
            block[member_word(start)] = atomicLoad(&scratch[home + CREW_STATE]);
            atomicStore(&members, start + 1u);
        }
        begin_pass(select(WRITE, CLEAR, first == NOBODY));
    }
}

fn plan_wave(home: u32) {
    let last_steps: u32 = WAVE_STEPS + atomicExchange(&longest_record, 0u);
    let last_lanes: u32 = max(atomicLoad(&wave_end) - atomicLoad(&wave_first), WAVE_LANES);
    let work: u32 = atomicAdd(&status[CREW_WORK], last_steps * last_lanes);
    steps += last_steps;
    if phase == SEARCH {
        review_search(home);
    } else if phase != REST && head == atomicLoad(&tail) {
        if phase == WRITE {
            put_pair(list_word(entry), start, marked(atomicLoad(&members) - start, stop_sums()));
            atomicAdd(&status[WHOLE_SETS], 1u);
            atomicAdd(&status[LISTED_MEMBERS], atomicLoad(&members) - start);
        }
        phase = LOOK;
        look(home);
    }
    // Every crew gets at least one wave, so that every dispatch gains ground.
    let pauses: bool = steps > MOST_STEPS || (work > params.budget && steps > WAVE_STEPS);
    atomicStore(&wave_phase, select(phase, REST, pauses));
    atomicStore(&wave_first, head);
    head = select(min(head + CREW, atomicLoad(&tail)), head, pauses);
    atomicStore(&wave_end, head);
}

fn search_from(home: u32, place: u32, node: u32) {
    if params.hops != ENDLESS && (place < atomicLoad(&hop_end)) != (node < params.nodes) {
        return;
    }
    let record: vec4<u32> = model_quad(node);
    let index: u32 = atomicLoad(&set_index);
    var outcome: Step = Step(NOBODY, atomicLoad(&hop) <= params.hops, 0u);
    var step_number: u32 = 0u;
    for (; outcome.more; step_number++) {
        outcome = take_step(record.xyz, draw(index, node, step_number), step_number, outcome.product);
        if outcome.node != NOBODY {
            reach(home, outcome.node);
        }
    }
    atomicMax(&longest_record, step_number);
    transactions++;
    let weights: vec2<u32> = with_capped(stop_weight(index, node, record.w, place == 0u));
    if weights.x != 0u {
        atomicAdd(&stop_weights[0], weights.x);
        atomicAdd(&stop_weights[1], weights.y);
    }
}

fn resume(home: u32) {
    phase = atomicLoad(&scratch[home + 1u]);
    entry = atomicLoad(&scratch[home + 2u]);
    head = atomicLoad(&scratch[home + 3u]);
    start = atomicLoad(&scratch[home + 4u]);
    atomicStore(&set_index, atomicLoad(&scratch[home + 5u]));
    atomicStore(&tail, atomicLoad(&scratch[home + 6u]));
    atomicStore(&members, atomicLoad(&scratch[home + 7u]));
    atomicStore(&stop_weights[0], atomicLoad(&scratch[home + 8u]));
    atomicStore(&hop, atomicLoad(&scratch[home + 9u]));
    atomicStore(&hop_end, atomicLoad(&scratch[home + 10u]));
    atomicStore(&stop_weights[1], atomicLoad(&scratch[home + 11u]));
    atomicStore(&wave_first, 0u);
    atomicStore(&wave_end, 0u);
    atomicStore(&longest_record, 0u);
    if atomicLoad(&scratch[home]) != params.attempt {
        begin_pass(CLEAR);
    }
}

fn suspend(home: u32) {
    atomicStore(&scratch[home], params.attempt);
    atomicStore(&scratch[home + 1u], phase);
    atomicStore(&scratch[home + 2u], entry);
    atomicStore(&scratch[home + 3u], head);
    atomicStore(&scratch[home + 4u], start);
    atomicStore(&scratch[home + 5u], atomicLoad(&set_index));
    atomicStore(&scratch[home + 6u], atomicLoad(&tail));
    atomicStore(&scratch[home + 7u], atomicLoad(&members));
    atomicStore(&scratch[home + 8u], atomicLoad(&stop_weights[0]));
    atomicStore(&scratch[home + 9u], atomicLoad(&hop));
    atomicStore(&scratch[home + 10u], atomicLoad(&hop_end));
    atomicStore(&scratch[home + 11u], atomicLoad(&stop_weights[1]));
    atomicAdd(&status[RUNNING_CREWS], u32(phase != REST));
}

@compute @workgroup_size(CREW)
fn draw_large(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let home: u32 = (params.first_group + id.x) * params.share;
    if lane == 0u {
        resume(home);
    }
    loop {
        if lane == 0u {
            plan_wave(home);
        }
        storageBarrier();
        let order: u32 = workgroupUniformLoad(&wave_phase);
        if order == REST {
            break;
        }
        let place: u32 = atomicLoad(&wave_first) + lane;
        if place < atomicLoad(&wave_end) {
            let node: u32 = atomicLoad(&scratch[home + CREW_STATE + place]);
            if order == SEARCH {
                search_from(home, place, node);
            } else {
                unmark(home, node);
                if order == WRITE && node < params.nodes && place > 0u {
                    block[member_word(atomicAdd(&members, 1u))] = node;
                }
            }
        }
        storageBarrier();
        workgroupBarrier();
    }
    if lane == 0u {
        suspend(home);
    }
    report_transactions(lane);
    finish(lane);
}
