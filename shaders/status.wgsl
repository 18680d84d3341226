// The proof that a dispatch ran to its end. Every kernel includes it and calls `finish` last.
//
// Names in capitals that no shader declares come from the host (`src/backend/gpu/kernels.rs`).
// Each kernel's `Params` starts with `three` and `first_group`.
//
// Two rules hold for workgroup memory. Every variable is atomic, since Metal may move a plain load above a barrier.
// And none is taken to start at 0, since a driver of AMD's has zeroed them without a barrier.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> status: array<atomic<u32>>;

// The host compares the count of finished workgroups with its own, since work that a system killed
// can look successful. A driver that caps the loop passes of an invocation (lavapipe does, silently)
// also cuts this last loop short.
fn finish(lane: u32) {
    var passes: u32 = 0u;
    for (var round: u32 = 0u; round < params.three; round++) {
        passes = 2u * passes + 1u;
    }
    if passes != 7u {
        atomicStore(&status[CUT_SHORT], 1u);
    }
    if lane == 0u {
        atomicAdd(&status[FINISHED_GROUPS], 1u);
    }
}
