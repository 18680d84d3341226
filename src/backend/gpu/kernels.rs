//! The table of the WGSL kernels, and the constants that they share with the host.

use crate::backend::ascent::{self, rows};
use crate::backend::job::{FIRST_TANGENT, LAST_TANGENT, TANGENT_STEPS, UNSEEDED_SCALE};
use crate::diffusion::keyed::RESERVED;
use crate::diffusion::tables::{COINS, NOBODY, POISSON};
use std::fmt::Write;

/// Registers each kernel: its entry point, the lanes of its workgroup, and its files in `shaders/`, which declare its bindings.
macro_rules! kernels {
    ($($(#[$twin:meta])* $kernel:ident: $entry:literal, $lanes:expr, [$($file:literal),+];)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(super) enum Kernel {
            $($(#[$twin])* $kernel),+
        }

        impl Kernel {
            pub(super) const ALL: &[Self] = &[$(Self::$kernel),+];

            fn parts(self) -> (&'static str, usize, &'static [&'static str]) {
                match self {
                    $(Self::$kernel => ($entry, $lanes, &[$(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+])),+
                }
            }
        }
    };
}

kernels! {
    /// Drawing sets. The twin is `cpu/sample.rs`.
    Plant: "plant", WIDE_GROUP, ["batch", "keyed", "roots"];
    Walk: "walk", WIDE_GROUP, ["transactions", "batch", "keyed", "model", "marks", "walk"];
    LayOut: "lay_out", GROUP, ["batch", "packing", "grouping"];
    PlaceMembers: "place_members", WIDE_GROUP, ["batch", "packing", "grouping"];
    /// Spot checks. The twin is in `gpu/checks.rs`.
    Digest: "digest", WIDE_GROUP, ["digests"];
    /// Sums over each set, and then over the sets. The twin is `cpu/reduce.rs`.
    SumSmall: "sum_small", GROUP, ["sums", "spans", "teams", "hazards"];
    SumLarge: "sum_large", WIDE_GROUP, ["sums", "spans", "teams", "hazards"];
    NoteReference: "note_reference", GROUP, ["sums", "totals", "queries"];
    Plans: "plans", GROUP, ["sums", "totals", "queries"];
    Gains: "gains", GROUP, ["sums", "totals", "queries"];
    NotePoints: "note_points", GROUP, ["sums", "totals", "queries"];
    Tangents: "tangents", GROUP, ["sums", "totals", "queries"];
    /// Counts by list of seeds, and by node. The twin is `cpu/count.rs`.
    CountCovered: "count_covered", WIDE_GROUP, ["sums", "spans", "teams", "counts"];
    CountUnseeded: "count_unseeded", WIDE_GROUP, ["sums", "spans", "teams", "counts"];
    /// Sums over an index. The twin is `cpu/probe.rs`.
    Probe: "probe", GROUP, ["sums", "totals", "probes"];
    /// One column of a table to and from the device.
    Scatter: "scatter", WIDE_GROUP, ["columns"];
    Gather: "gather", WIDE_GROUP, ["columns"];
    /// Each set's terms to its members' actions. The twins are `cpu/ascent/stop_weights.rs` and `contacts.rs`.
    SetStopWeights: "set_stop_weights", GROUP, ["transactions", "rows", "stop_weights"];
    Merge: "merge", GROUP, ["transactions", "spans", "packing", "rows", "merge"];
    AddSmall: "add_small", GROUP, ["transactions", "sums", "totals", "spans", "teams", "packing", "rows", "contacts"];
    AddLarge: "add_large", WIDE_GROUP, ["transactions", "sums", "totals", "spans", "teams", "packing", "rows", "contacts"];
    /// The step. The twins are `cpu/ascent/step.rs` and `multipliers.rs`.
    TakeSteps: "take_steps", GROUP, ["actions", "positions", "steps"];
    TryMultipliers: "try_multipliers", WIDE_GROUP, ["teams", "actions", "positions", "multipliers"];
    MoveMultipliers: "move_multipliers", WIDE_GROUP, ["teams", "actions", "positions", "multipliers"];
    FollowMultipliers: "follow_multipliers", WIDE_GROUP, ["teams", "actions", "positions", "multipliers"];
    EndSteps: "end_steps", GROUP, ["actions", "positions", "steps"];
    /// The bound. The twin is in `ascent/table.rs`.
    SumProfits: "sum_profits", WIDE_GROUP, ["teams", "actions", "lagrangian"];
}

/// Declares the counters, each with its name in WGSL.
macro_rules! counters {
    ($($(#[$meaning:meta])* $counter:ident: $name:literal,)+) => {
        /// The words of the status buffer, which comes back with every submission.
        #[derive(Debug, Clone, Copy)]
        pub(super) enum Counter {
            $($(#[$meaning])* $counter),+
        }

        const COUNTER_NAMES: &[(&str, Counter)] = &[$(($name, Counter::$counter)),+];
    };
}

counters! {
    /// These two are the proof of completion.
    FinishedGroups: "FINISHED_GROUPS",
    CutShort: "CUT_SHORT",
    Transactions: "TRANSACTIONS",
    /// The rest are a batch's. It counts them in its own state, from where they are copied.
    Overflowed: "OVERFLOWED",
    /// The members of all walks, and those of the whole sets.
    Found: "FOUND",
    Members: "MEMBERS",
    LaidOut: "LAID_OUT",
    StoppedSets: "STOPPED_SETS",
    Listed: "LISTED",
    ListedMembers: "LISTED_MEMBERS",
    /// The rounds that had work.
    Rounds: "ROUNDS",
    LongestQueue: "LONGEST_QUEUE",
    /// The arcs and nodes that lanes took, and the lanes of their groups of 32.
    BusySteps: "BUSY_STEPS",
    LaneSteps: "LANE_STEPS",
}

pub(super) const COUNTERS: usize = COUNTER_NAMES.len();

/// The lanes of a workgroup, and of one that shares its work among them.
pub(super) const GROUP: usize = 64;
pub(super) const WIDE_GROUP: usize = 256;

/// The terms that one invocation sums in f32.
pub(super) const TILE: usize = 64;

/// The words that a card reads from its memory at once.
pub(super) const SECTOR: usize = 8;

/// The words of a batch's state before those of its sets.
pub(super) const STATE_HEAD: usize = 32;

/// The bits of a node that a cell of `shaders/marks.wgsl` holds.
pub(super) const LOW_BITS: usize = 26;

/// The members that a lane puts in their places.
pub(super) const PLACED: usize = 8;

/// A set of more members is summed by a whole workgroup.
pub(super) const LARGE_SET: usize = 512;

/// In the length of a span: the walk has survived the roulette; the set is large, and has a span on the list too.
pub(super) const SURVIVOR: u32 = 1 << 31;
pub(super) const LISTED_SET: u32 = 1 << 30;

/// The members of a workgroup of `shaders/contacts.wgsl` that its memory keeps.
pub(super) const KEPT_MEMBERS: usize = 256;

/// The words of one total of `shaders/totals.wgsl`, and the totals that stand before the sums of a step.
pub(super) const TOTAL_WORDS: usize = 6;
pub(super) const SET_TOTALS: usize = 4;

/// How the model is split across bindings.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Pieces {
    pub count: usize,
    pub quads_each: usize,
}

/// The storage buffers of the walk beside the model's.
pub(super) const WALK_BUFFERS: usize = 3;

impl Kernel {
    pub(super) fn entry(self) -> &'static str {
        self.parts().0
    }

    pub(super) fn lanes(self) -> usize {
        self.parts().1
    }

    pub(super) fn source(self, pieces: Pieces) -> String {
        let model = if self == Self::Walk { model_access(pieces) } else { String::new() };
        constants(self.lanes()) + &model + include_str!("../../../shaders/status.wgsl") + &self.parts().2.concat()
    }
}

/// Whether a kernel of this source writes each of its storage buffers, the status first.
pub(super) fn writes(source: &str) -> Vec<bool> {
    let access = |binding| source.split_once(&format!("@binding({binding}) var<storage, read")).map(|parts| parts.1);
    (1..).map_while(access).map(|rest| rest.starts_with("_write")).collect()
}

fn constants(lanes: usize) -> String {
    let integers = [
        ("LANES", lanes),
        ("GROUP", GROUP),
        ("WIDE_GROUP", WIDE_GROUP),
        ("TILE", TILE),
        ("SECTOR", SECTOR),
        ("COUNTERS", COUNTERS),
        ("STATE_HEAD", STATE_HEAD),
        ("LOW_BITS", LOW_BITS),
        ("PLACED", PLACED),
        ("LARGE_SET", LARGE_SET),
        ("SURVIVOR", SURVIVOR as usize),
        ("LISTED_SET", LISTED_SET as usize),
        ("KEPT_MEMBERS", KEPT_MEMBERS),
        ("TOTAL_WORDS", TOTAL_WORDS),
        ("SET_TOTALS", SET_TOTALS),
        ("TANGENT_STEPS", TANGENT_STEPS),
        ("NOBODY", NOBODY as usize),
        ("RESERVED", RESERVED as usize),
        ("POISSON", POISSON as usize),
        ("COINS", COINS as usize),
        ("FULL_STOP", ascent::FULL_STOP as usize),
        ("ROULETTE_STOP", ascent::ROULETTE_STOP as usize),
        ("ROULETTE_BITS", ascent::ROULETTE_BITS as usize),
        ("ROULETTE_DRAW", ascent::ROULETTE_DRAW as usize),
        ("MERGED_MEMBERS", ascent::MERGED_MEMBERS as usize),
        ("TRIALS", ascent::TRIALS),
        ("LIFT", ascent::LIFT as usize),
        ("SHARED", rows::SHARED as usize),
        ("ROW_HEAD", rows::ROW_HEAD),
        ("TOUCH_HEAD", rows::TOUCH_HEAD),
    ];
    let floats = [
        ("FIRST_TANGENT", FIRST_TANGENT),
        ("LAST_TANGENT", LAST_TANGENT),
        ("UNSEEDED_SCALE", UNSEEDED_SCALE),
        ("MIDDLE_TANGENT", ascent::MIDDLE_TANGENT),
        ("FAR_TANGENT", ascent::FAR_TANGENT),
        ("REFERENCE_STOP", ascent::REFERENCE_STOP),
        ("ANCHOR_STOP", ascent::ANCHOR_STOP),
        ("PROPOSAL_STOP", ascent::PROPOSAL_STOP),
        ("ROULETTE_HAZARD", ascent::ROULETTE_HAZARD),
        ("ROULETTE_TANGENT", ascent::ROULETTE_TANGENT),
        ("SUM_SCALE", ascent::SUM_SCALE),
        ("MOMENT_WEIGHT", ascent::MOMENT_WEIGHT),
        ("STRENGTH_WEIGHT", ascent::STRENGTH_WEIGHT),
        ("DEAREST", ascent::DEAREST),
        ("LEAST_SCALE", ascent::LEAST_SCALE),
        ("FLAT", ascent::FLAT),
        ("BOLDNESS", ascent::BOLDNESS),
        ("OVERRUN", ascent::OVERRUN),
    ];
    let counters = COUNTER_NAMES.iter().map(|&(name, counter)| (name, counter as usize));
    (integers.into_iter().chain(counters).map(|(name, value)| format!("const {name}: u32 = {value}u;\n")))
        .chain(floats.iter().map(|(name, value)| format!("const {name}: f32 = {value:?};\n")))
        .collect()
}

/// The bindings of the model, and `model_quad`, which reads it as one array.
fn model_access(Pieces { count, quads_each }: Pieces) -> String {
    let (mut bindings, mut branches) = (String::new(), String::new());
    for piece in 0..count {
        let (binding, start) = (1 + WALK_BUFFERS + piece, piece * quads_each);
        let _ = writeln!(bindings, "@group(0) @binding({binding}) var<storage, read> model{piece}: array<vec4<u32>>;");
        let _ = match piece + 1 < count {
            true => writeln!(branches, "if quad < {}u {{ return model{piece}[quad - {start}u]; }}", start + quads_each),
            false => writeln!(branches, "return model{piece}[quad - {start}u];"),
        };
    }
    format!("{bindings}fn model_quad(quad: u32) -> vec4<u32> {{\n{branches}}}\n")
}
