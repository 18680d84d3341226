// One round of the walks of a batch: the twin of `search` in `src/backend/cpu/sample.rs`.
//
// The unit of work is a live arc of some set, whatever the sizes of the sets. A lane reads the arc's node, marks it,
// and draws that node's live arcs, which reads nothing. Arcs wait on a stack in the workgroup's memory. A workgroup goes
// in *waves*: its lanes pop an arc each, and those that are left over take nodes from its share of the round's queue.
//
// A node is *deferred* to the next round's queue, which all workgroups share out anew,
// - if its lane is still pushing the arcs of another, since the stack was full;
// - once the share is used up and the stack is too high for one workgroup, or too low while others wait to run;
// - under a limit on hops, until no nearer node is left. A virtual node is as far as the member that it serves.
//
// params.groups: the workgroups of a round. params.least_share: the fewest nodes for one of them.
// params.width: the lanes that the device runs at once. params.most_waves: after these all nodes are deferred.

const STACK: u32 = 4u * WIDE_GROUP;
const HIGH_STACK: u32 = 2u * WIDE_GROUP;
const LOW_STACK: u32 = WIDE_GROUP / 4u;

// The orders of a wave.
const EXPAND: u32 = 0u;
const DEFER: u32 = 1u;
const REST: u32 = 2u;

// The set, the entry and the fraction of each arc, STACK apart. `pushed` may pass STACK, by pushes that failed.
var<workgroup> stack: array<atomic<u32>, 3u * STACK>;
var<workgroup> pushed: atomic<u32>;
// The wave under way: its order, the stack's height before it, and its part of the queue.
var<workgroup> order: atomic<u32>;
var<workgroup> height: atomic<u32>;
var<workgroup> first_taken: atomic<u32>;
var<workgroup> end_taken: atomic<u32>;
// For members and for deferred nodes: how many this wave has, and where those of the last wave go.
var<workgroup> tickets: array<atomic<u32>, 2>;
var<workgroup> bases: array<atomic<u32>, 2>;

// What a lane has to write. It does so two waves later, so that nobody waits while the places are reserved.
struct Find {
    // With IS_ODD.
    index: u32,
    node: u32,
    rank: u32,
    // As a member and as a deferred node, or NOBODY.
    tickets: vec2<u32>,
}

const NO_FIND: Find = Find(0u, 0u, 0u, vec2(NOBODY));

// The node whose arcs a lane is pushing, and how far it has come.
var<private> is_pushing: bool;
var<private> held: vec2<u32>;
var<private> held_record: vec3<u32>;
var<private> step_number: u32;
var<private> product: u32;
var<private> last_entry: u32;

// The first lane's: what is left of the share, whether other workgroups may be waiting, and what it has counted.
var<private> next: u32;
var<private> end: u32;
var<private> is_crowded: bool;
var<private> has_overflowed: bool;
var<private> waves: u32;
var<private> busy_lanes: vec2<u32>;

fn has_hops() -> bool {
    return params.hops != ENDLESS;
}

fn may_stop() -> bool {
    return (params.has_baselines | params.stop_weight_mask) != 0u;
}

fn begin(group: u32, distance: u32) {
    let length: u32 = min(atomicLoad(&state[head_word(params.round, LENGTH)]), params.queue_room);
    is_crowded = length > params.width;
    has_overflowed = atomicLoad(&state[OVERFLOWED]) != 0u;
    let share: u32 = max(length / params.groups + 1u, select(params.least_share, WIDE_GROUP, is_crowded));
    next = min(group * share, length);
    end = min(next + share, length);
    atomicStore(&pushed, 0u);
    atomicStore(&order, EXPAND);
    atomicStore(&tickets[0], 0u);
    atomicStore(&tickets[1], 0u);
    if group == 0u {
        atomicStore(&state[head_word(params.round + 1u, DISTANCE)], distance);
        atomicStore(&state[head_word(params.round + 2u, LENGTH)], 0u);
        atomicStore(&state[head_word(params.round + 2u, HAS_DUE)], 0u);
        atomicMax(&state[LONGEST_QUEUE], length);
        atomicAdd(&state[ROUNDS], u32(length > 0u));
    }
}

// Returns the last wave's members and deferred nodes.
fn plan_wave() -> vec2<u32> {
    let counts: vec2<u32> = vec2(atomicExchange(&tickets[0], 0u), atomicExchange(&tickets[1], 0u));
    let top: u32 = min(atomicLoad(&pushed), STACK);
    let is_uneven: bool = top > HIGH_STACK || (top < LOW_STACK && is_crowded);
    if has_overflowed || (top == 0u && next == end && all(counts == vec2(0u))) {
        atomicStore(&order, REST);
    } else if waves >= params.most_waves || (next == end && is_uneven && !has_hops()) {
        atomicStore(&order, DEFER);
    }
    let popped: u32 = min(top, WIDE_GROUP);
    let taken: u32 = min(WIDE_GROUP - popped, end - next);
    atomicStore(&height, top);
    atomicStore(&pushed, top - popped);
    atomicStore(&first_taken, next);
    next += taken;
    atomicStore(&end_taken, next);
    waves++;
    busy_lanes += vec2(popped + taken, (popped + taken + 31u) / 32u * 32u);
    return counts;
}

// The first places for so many members and deferred nodes.
fn reserve(counts: vec2<u32>) -> vec2<u32> {
    var firsts: vec2<u32> = vec2(0u);
    if counts.x > 0u {
        firsts.x = atomicAdd(&state[FOUND], counts.x);
    }
    if counts.y > 0u {
        firsts.y = atomicAdd(&state[head_word(params.round + 1u, LENGTH)], counts.y);
    }
    return firsts;
}

fn announce(firsts: vec2<u32>, counts: vec2<u32>) {
    atomicStore(&bases[0], firsts.x);
    atomicStore(&bases[1], firsts.y);
    if any(firsts + counts > vec2(params.room, params.queue_room)) {
        has_overflowed = true;
        atomicStore(&state[OVERFLOWED], 1u);
    }
}

fn write_find(find: Find) {
    let places: vec2<u32> = vec2(atomicLoad(&bases[0]), atomicLoad(&bases[1])) + find.tickets;
    if find.tickets.x != NOBODY && places.x < params.room {
        let word: u32 = member_word(places.x);
        lists[word] = find.index & ~IS_ODD;
        lists[word + params.room] = find.node;
        lists[word + 2u * params.room] = find.rank;
    }
    if find.tickets.y != NOBODY && places.y < params.queue_room {
        let word: u32 = queue_word(params.round + 1u, places.y);
        lists[word] = find.index;
        lists[word + params.queue_room] = find.node;
    }
}

// Adds a member's stop weight to its set's sums, and returns the flags that this sets. A flag stays, so a sum may wrap.
fn weigh(index: u32, weight: u32) -> u32 {
    let capped: u32 = min(weight, params.roulette_cap);
    var flags: u32 = 0u;
    if weight > 0u && atomicAdd(&state[set_word(index) + 1u], weight) + weight >= FULL_STOP {
        flags = STOPPED;
    } else if capped > 0u && atomicAdd(&state[set_word(index) + 2u], capped) + capped >= ROULETTE_STOP {
        flags = select(STOPPED, SURVIVOR, draw(index, RESERVED, ROULETTE_DRAW).x >> (32u - ROULETTE_BITS) == 0u);
    }
    if flags != 0u {
        atomicOr(&state[set_word(index)], flags);
    }
    return flags;
}

// Takes a node that an arc has led to, or one from the queue. `tagged` is its set with the flags of the queue.
// `distance` is that of the nodes whose arcs this round draws.
fn visit(tagged: u32, node: u32, is_queued: bool, distance: u32, may_expand: bool) -> Find {
    let index: u32 = tagged & ~(IS_ROOT | IS_ODD);
    let is_root: bool = (tagged & IS_ROOT) != 0u;
    let needs_mark: bool = is_root || (!is_queued && node < params.nodes);
    let is_other_parity: bool = ((tagged & IS_ODD) != 0u) != (distance % 2u == 1u);
    let is_due: bool = !has_hops() || select(!needs_mark, !is_other_parity, is_queued);
    let own_distance: u32 = distance + u32(!is_due);
    var find: Find = Find(index | select(0u, IS_ODD, own_distance % 2u == 1u), node, 0u, vec2(NOBODY));

    // The record is read whether or not the node is new, so that the two reads overlap.
    let record: vec4<u32> = model_quad(node);
    transactions++;
    var goes_on: bool = record.y >= 4u && own_distance < params.hops;
    if !needs_mark {
        // A virtual node has one parent, so it is never reached twice.
        goes_on = goes_on && !(may_stop() && (atomicLoad(&state[set_word(index)]) & STOPPED) != 0u);
    } else if mark(index, node) {
        find.rank = atomicAdd(&state[set_word(index)], 1u);
        find.tickets.x = atomicAdd(&tickets[0], 1u);
        if may_stop() {
            let flags: u32 = weigh(index, stop_weight(index, node, record.w, is_root));
            goes_on = goes_on && ((flags | find.rank) & STOPPED) == 0u;
        }
    } else {
        goes_on = false;
    }

    if goes_on && is_due && may_expand && !is_pushing {
        is_pushing = true;
        held = vec2(index, node);
        held_record = record.xyz;
        step_number = 0u;
        last_entry = NOBODY;
    } else if goes_on {
        find.tickets.y = atomicAdd(&tickets[1], 1u);
        if is_due && has_hops() {
            atomicStore(&state[head_word(params.round + 1u, HAS_DUE)], 1u);
        }
    }
    return find;
}

// Pushes the held node's live arcs. If the stack fills, the next wave goes on from that step.
fn push_arcs() {
    while is_pushing {
        let pick: Step = take_step(held_record, draw(held.x, held.y, step_number), step_number, product);
        if pick.entry != NOBODY && (pick.entry != last_entry || params.aliases != 0u) {
            let place: u32 = atomicAdd(&pushed, 1u);
            if place >= STACK {
                break;
            }
            atomicStore(&stack[place], held.x);
            atomicStore(&stack[STACK + place], pick.entry);
            atomicStore(&stack[2u * STACK + place], pick.fraction);
            last_entry = pick.entry;
        }
        step_number++;
        product = pick.product;
        is_pushing = pick.more;
    }
}

@compute @workgroup_size(WIDE_GROUP)
fn walk(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var distance: u32 = 0u;
    if has_hops() {
        let has_due: bool = atomicLoad(&state[head_word(params.round, HAS_DUE)]) != 0u;
        distance = atomicLoad(&state[head_word(params.round, DISTANCE)]) + u32(!has_due);
    }
    if lane == 0u {
        begin(params.first_group + id.x, distance);
    }
    var older: Find = NO_FIND;
    var newer: Find = NO_FIND;
    loop {
        workgroupBarrier();
        write_find(older);
        older = newer;
        newer = NO_FIND;
        var counts: vec2<u32> = vec2(0u);
        if lane == 0u {
            counts = plan_wave();
        }
        let own_order: u32 = workgroupUniformLoad(&order);
        if own_order == REST {
            break;
        }
        let top: u32 = atomicLoad(&height);
        let popped: u32 = min(top, WIDE_GROUP);
        let place: u32 = min(top - popped + lane, STACK - 1u);
        var tagged: u32 = atomicLoad(&stack[place]);
        let entry: u32 = atomicLoad(&stack[STACK + place]);
        let fraction: u32 = atomicLoad(&stack[2u * STACK + place]);
        workgroupBarrier();

        let firsts: vec2<u32> = reserve(counts);
        let taken: u32 = atomicLoad(&first_taken) + lane - popped;
        var node: u32 = NOBODY;
        if lane < popped {
            node = follow(entry, fraction);
        } else if taken < atomicLoad(&end_taken) {
            tagged = lists[queue_word(params.round, taken)];
            node = lists[queue_word(params.round, taken) + params.queue_room];
        }
        if node != NOBODY {
            newer = visit(tagged, node, lane >= popped, distance, own_order == EXPAND);
        }
        push_arcs();
        if lane == 0u {
            announce(firsts, counts);
        }
    }
    if lane == 0u && busy_lanes.x > 0u {
        atomicAdd(&state[BUSY_STEPS], busy_lanes.x);
        atomicAdd(&state[LANE_STEPS], busy_lanes.y);
    }
    report_transactions(lane);
    finish(lane);
}
