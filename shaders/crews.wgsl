// Draws large reverse-reachable sets, a workgroup (a crew) to a set, with a bitmap of its members.
//
// A crew works in waves of one queue entry a lane. Between waves its first lane decides what is next.
// A dispatch has a budget of steps; a crew's state lives in `scratch`, so the next dispatch resumes it.
// No crew ever waits for another.
//
// params.sets: the sets to draw. params.share: the words of one crew's scratch.
// params.room: the entries of its queue. params.budget: the steps of this dispatch.
// params.output_room: the members that `block` has room for.

// The sets to draw, and after them those that outgrew the queue.
@group(0) @binding(2) var<storage, read_write> pending: array<u32>;
// For each crew: its state, its queue, its bitmap.
@group(0) @binding(3) var<storage, read_write> scratch: array<atomic<u32>>;
// (start, length) for each of up to params.sets sets, then the members.
@group(0) @binding(4) var<storage, read_write> block: array<u32>;

// The phases of a crew.
const IDLE: u32 = 0u;
const SEARCH: u32 = 1u;
// The set is complete, and needs room in the block.
const PLACE: u32 = 2u;
// Copies the members out, and clears the bitmap.
const WRITE: u32 = 3u;
// Clears the bitmap of a set that outgrew the queue.
const CLEAR: u32 = 4u;

// A wave: its phase (IDLE to stop), the first and the last queue entry, and the set.
var<workgroup> wave: vec4<u32>;
var<workgroup> tail: atomic<u32>;
// While searching, the real nodes in the queue. While writing, the next place in the block.
var<workgroup> members: atomic<u32>;
var<workgroup> longest_record: atomic<u32>;

// The state of the first lane.
var<private> phase: u32;
var<private> index: u32;
var<private> head: u32;
var<private> spent: u32;

fn bitmap_word(home: u32, node: u32) -> u32 {
    return home + CREW_STATE + params.room + node / 32u;
}

fn reach(home: u32, node: u32) {
    let bit: u32 = 1u << (node % 32u);
    if (atomicOr(&scratch[bitmap_word(home, node)], bit) & bit) != 0u {
        return;
    }
    let place: u32 = atomicAdd(&tail, 1u);
    if place < params.room {
        atomicStore(&scratch[home + CREW_STATE + place], node);
        atomicAdd(&members, u32(node < params.nodes));
    } else {
        // Only what is in the queue gets cleared later.
        atomicAnd(&scratch[bitmap_word(home, node)], ~bit);
    }
}

// Takes the next set, if there is one.
fn begin_set(home: u32) {
    let next: u32 = atomicAdd(&status[TAKEN], 1u);
    if next < params.sets {
        index = pending[next];
        phase = SEARCH;
        head = 0u;
        atomicStore(&tail, 0u);
        atomicStore(&members, 0u);
        reach(home, root_of(index, draw(index, RESERVED, 0u)));
    }
}

// Claims room in the block. Once one claim has failed, all later ones do, until the host brings a new block.
fn place_set() {
    // Claims that are repeated in every dispatch would wrap the counter around.
    if atomicLoad(&status[CLAIMED]) > params.output_room {
        return;
    }
    let count: u32 = atomicLoad(&members);
    let base: u32 = atomicAdd(&status[CLAIMED], count);
    if base + count <= params.output_room {
        let slot: u32 = atomicAdd(&status[SETS], 1u);
        atomicAdd(&status[MEMBERS], count);
        block[2u * slot] = 2u * params.sets + base;
        block[2u * slot + 1u] = count;
        atomicStore(&members, 2u * params.sets + base);
        phase = WRITE;
        head = 0u;
    }
}

fn next_wave(home: u32) -> vec4<u32> {
    spent += 4u + atomicExchange(&longest_record, 0u);
    if phase == SEARCH && atomicLoad(&tail) > params.room {
        pending[params.sets + atomicAdd(&status[LEFT_OVER], 1u)] = index;
        atomicStore(&tail, params.room);
        phase = CLEAR;
        head = 0u;
    }
    if head == atomicLoad(&tail) {
        phase = select(IDLE, PLACE, phase == SEARCH || phase == PLACE);
    }
    if phase == PLACE {
        place_set();
    } else if phase == IDLE {
        begin_set(home);
    }
    if phase == IDLE || phase == PLACE || spent >= params.budget {
        return vec4(IDLE);
    }
    let first: u32 = head;
    head = min(head + CREW, atomicLoad(&tail));
    return vec4(phase, first, head, index);
}

fn search_from(home: u32, set_index: u32, node: u32) {
    let record: vec3<u32> = model_quad(node).xyz;
    var outcome: Step = Step(NOBODY, true, 0u);
    var step_number: u32 = 0u;
    for (; outcome.more; step_number++) {
        outcome = take_step(record, draw(set_index, node, step_number), step_number, outcome.product);
        if outcome.node != NOBODY {
            reach(home, outcome.node);
        }
    }
    atomicMax(&longest_record, step_number);
}

@compute @workgroup_size(CREW)
fn draw_large(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let home: u32 = (params.first_group + id.x) * params.share;
    if lane == 0u {
        phase = atomicLoad(&scratch[home]);
        index = atomicLoad(&scratch[home + 1u]);
        head = atomicLoad(&scratch[home + 2u]);
        atomicStore(&tail, atomicLoad(&scratch[home + 3u]));
        atomicStore(&members, atomicLoad(&scratch[home + 4u]));
    }
    loop {
        if lane == 0u {
            wave = next_wave(home);
        }
        storageBarrier();
        let order: vec4<u32> = workgroupUniformLoad(&wave);
        if order.x == IDLE {
            break;
        }
        if order.y + lane < order.z {
            let node: u32 = atomicLoad(&scratch[home + CREW_STATE + order.y + lane]);
            if order.x == SEARCH {
                search_from(home, order.w, node);
            } else {
                atomicStore(&scratch[bitmap_word(home, node)], 0u);
                if order.x == WRITE && node < params.nodes {
                    block[atomicAdd(&members, 1u)] = node;
                }
            }
        }
        storageBarrier();
        workgroupBarrier();
    }
    if lane == 0u {
        atomicStore(&scratch[home], phase);
        atomicStore(&scratch[home + 1u], index);
        atomicStore(&scratch[home + 2u], head);
        atomicStore(&scratch[home + 3u], atomicLoad(&tail));
        atomicStore(&scratch[home + 4u], atomicLoad(&members));
        if phase != IDLE {
            atomicAdd(&status[select(RUNNING, WAITING, phase == PLACE)], 1u);
        }
    }
    finish(lane);
}
