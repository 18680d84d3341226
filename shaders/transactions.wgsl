// Counts the sectors of a card's memory that a kernel reads or writes at random. "Counts on a GPU" in
// `docs/performance.md` says what counts.

var<private> transactions: u32;
var<workgroup> group_transactions: atomic<u32>;

// The sectors of `words` words from `first` on.
fn sectors(first: u32, words: u32) -> u32 {
    return select(0u, (first + words - 1u) / SECTOR - first / SECTOR + 1u, words > 0u);
}

// All lanes must call it together.
fn report_transactions(lane: u32) {
    if lane == 0u {
        atomicStore(&group_transactions, 0u);
    }
    workgroupBarrier();
    atomicAdd(&group_transactions, transactions);
    workgroupBarrier();
    if lane == 0u {
        atomicAdd(&status[TRANSACTIONS], atomicLoad(&group_transactions));
    }
}
