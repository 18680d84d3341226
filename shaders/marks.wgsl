// Tells whether a set has a node already: by a bitmap for each set, or by one hash table of (set, node) for the batch.
//
// A cell of the table has the low bits of a node, and how many probes it lies from its home. Those give the home back,
// and the home gives back the set and the node's high bits, since their number is below the cells and is multiplied by
// an odd one. So 32 bits make an exact key.

const MOST_PROBES: u32 = (1u << (32u - LOW_BITS)) - 1u;

// True if the pair had no mark. If the table has no cell for it, the batch has overflowed.
fn mark(index: u32, node: u32) -> bool {
    let marks: u32 = set_word(params.sets);
    transactions++;
    if params.bitmap_words != 0u {
        let bit: u32 = 1u << (node % 32u);
        return (atomicOr(&state[marks + index * params.bitmap_words + node / 32u], bit) & bit) == 0u;
    }
    let low: u32 = node & ((1u << LOW_BITS) - 1u);
    var mixed: u32 = low * 0x9E3779B9u;
    mixed = (mixed ^ (mixed >> 16u)) * 0x85EBCA6Bu;
    var cell: u32 = (mixed ^ (mixed >> 13u)) + ((node >> LOW_BITS) * params.sets + index) * 0x9E3779B1u;
    var probes: u32 = 1u;
    var is_new: bool = false;
    while probes <= MOST_PROBES {
        let key: u32 = (probes << LOW_BITS) | low;
        let outcome = atomicCompareExchangeWeak(&state[marks + (cell & params.cell_mask)], 0u, key);
        is_new = outcome.exchanged;
        if is_new || outcome.old_value == key {
            break;
        }
        // The exchange may fail on a free cell too, which is then tried again.
        if outcome.old_value != 0u {
            cell += probes;
            probes++;
            transactions++;
        }
    }
    if probes > MOST_PROBES {
        atomicStore(&state[OVERFLOWED], 1u);
    }
    return is_new;
}
