//! The WGSL kernels: their sources, their bindings, and the constants that they share with the host.

use crate::backend::ascent::{self, rows};
use crate::backend::job::{FIRST_TANGENT, LAST_TANGENT, TANGENT_STEPS};
use crate::diffusion::keyed::RESERVED;
use crate::diffusion::tables::{COINS, NOBODY, POISSON};
use std::fmt::Write;

/// The lanes of a workgroup, of one that draws a large set, and of one that sums across its lanes.
pub(super) const GROUP: usize = 64;
pub(super) const CREW: usize = 128;
pub(super) const WIDE_GROUP: usize = 256;

/// The terms that one invocation sums in f32.
pub(super) const TILE: usize = 64;

/// The words that a card reads from its memory at once.
pub(super) const SECTOR: usize = 8;

/// A lane's largest set, and in words: its hash table, its stack of virtual nodes, and both together.
pub(super) const LANE_MEMBERS: usize = 512;
const LANE_TABLE: usize = 896;
const LANE_STACK: usize = 128;
pub(super) const LANE_SCRATCH: usize = LANE_TABLE + LANE_STACK;

/// The words before a crew's queue.
pub(super) const CREW_STATE: usize = 16;

/// The start in the span of a set whose stop weights are full.
pub(super) const STOPPED: u32 = u32::MAX;

/// In the length of a span: the walk has survived the roulette.
const SURVIVOR: u32 = 1 << 31;

/// The members of a workgroup of `shaders/contacts.wgsl` that its memory keeps.
pub(super) const KEPT_MEMBERS: usize = 256;

/// The words of one total of `shaders/totals.wgsl`, and the totals that stand before the sums of a step.
pub(super) const TOTAL_WORDS: usize = 6;
pub(super) const SET_TOTALS: usize = 4;

/// The words of the status buffer. The first two are the proof of completion. Those and the third are never cleared.
#[derive(Debug, Clone, Copy)]
pub(super) enum Counter {
    FinishedGroups,
    CutShort,
    Transactions,
    Listed,
    Taken,
    Claimed,
    WholeSets,
    StoppedSets,
    Members,
    ListedMembers,
    BusySteps,
    LaneSteps,
    RunningCrews,
    CrewWork,
}

pub(super) const COUNTERS: usize = Counter::CrewWork as usize + 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    DrawSmall,
    DrawLarge,
    Digest,
    SumSmall,
    SumLarge,
    NoteReference,
    Plans,
    Gains,
    NotePoints,
    Tangents,
    Probe,
    Scatter,
    Gather,
    SetStopWeights,
    Merge,
    AddSmall,
    AddLarge,
    TryMultipliers,
    TakeSteps,
    SumPeaks,
}

/// How the model is split across bindings.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Pieces {
    pub count: usize,
    pub quads_each: usize,
}

/// The storage buffers of a sampling kernel beside the model's.
pub(super) const SAMPLER_BUFFERS: usize = 3;

/// A kernel's source, and whether it reads (`r`) or also writes (`w`) each buffer after the status.
struct Family {
    source: &'static str,
    access: &'static str,
}

macro_rules! family {
    ($access:literal: $($name:literal),+) => {
        Family {
            source: concat!(
                include_str!("../../../shaders/status.wgsl"),
                $(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+
            ),
            access: $access,
        }
    };
}

const LANES: Family = family!("ww": "transactions", "batch", "model", "lanes");
const CREWS: Family = family!("ww": "transactions", "batch", "model", "crews");
const DIGESTS: Family = family!("rw": "spans", "digests");
const HAZARDS: Family = family!("rrw": "sums", "spans", "teams", "hazards");
const QUERIES: Family = family!("wrrw": "sums", "totals", "queries");
const PROBES: Family = family!("wrrrr": "sums", "totals", "probes");
const COLUMNS: Family = family!("wwr": "columns");
const STOP_WEIGHTS: Family = family!("wrr": "transactions", "rows", "stop_weights");
const MERGE: Family = family!("rrw": "transactions", "spans", "packing", "rows", "merge");
const CONTACTS: Family =
    family!("wrrrr": "transactions", "sums", "totals", "spans", "teams", "packing", "rows", "contacts");
const STEPS: Family = family!("rrwwwww": "teams", "actions", "steps");
const PEAKS: Family = family!("rrww": "teams", "actions", "peaks");

impl Kernel {
    pub(super) const ALL: [Self; Self::SumPeaks as usize + 1] = {
        use Kernel::*;
        [
            DrawSmall,
            DrawLarge,
            Digest,
            SumSmall,
            SumLarge,
            NoteReference,
            Plans,
            Gains,
            NotePoints,
            Tangents,
            Probe,
            Scatter,
            Gather,
            SetStopWeights,
            Merge,
            AddSmall,
            AddLarge,
            TryMultipliers,
            TakeSteps,
            SumPeaks,
        ]
    };

    /// Its entry point, the lanes of its workgroup, and its family.
    fn parts(self) -> (&'static str, usize, Family) {
        match self {
            Self::DrawSmall => ("draw_small", GROUP, LANES),
            Self::DrawLarge => ("draw_large", CREW, CREWS),
            Self::Digest => ("digest", WIDE_GROUP, DIGESTS),
            Self::SumSmall => ("sum_small", GROUP, HAZARDS),
            Self::SumLarge => ("sum_large", WIDE_GROUP, HAZARDS),
            Self::NoteReference => ("note_reference", GROUP, QUERIES),
            Self::Plans => ("plans", GROUP, QUERIES),
            Self::Gains => ("gains", GROUP, QUERIES),
            Self::NotePoints => ("note_points", GROUP, QUERIES),
            Self::Tangents => ("tangents", GROUP, QUERIES),
            Self::Probe => ("probe", GROUP, PROBES),
            Self::Scatter => ("scatter", WIDE_GROUP, COLUMNS),
            Self::Gather => ("gather", WIDE_GROUP, COLUMNS),
            Self::SetStopWeights => ("set_stop_weights", GROUP, STOP_WEIGHTS),
            Self::Merge => ("merge", GROUP, MERGE),
            Self::AddSmall => ("add_small", GROUP, CONTACTS),
            Self::AddLarge => ("add_large", WIDE_GROUP, CONTACTS),
            Self::TryMultipliers => ("try_multipliers", WIDE_GROUP, STEPS),
            Self::TakeSteps => ("take_steps", GROUP, STEPS),
            Self::SumPeaks => ("sum_peaks", WIDE_GROUP, PEAKS),
        }
    }

    pub(super) fn entry(self) -> &'static str {
        self.parts().0
    }

    pub(super) fn lanes(self) -> usize {
        self.parts().1
    }

    fn reads_model(self) -> bool {
        matches!(self, Self::DrawSmall | Self::DrawLarge)
    }

    /// Whether it writes each of its storage buffers, the status first.
    pub(super) fn writes(self, pieces: Pieces) -> Vec<bool> {
        let model = "r".repeat(if self.reads_model() { pieces.count } else { 0 });
        ["w", self.parts().2.access, &model].concat().chars().map(|access| access == 'w').collect()
    }

    pub(super) fn source(self, pieces: Pieces) -> String {
        let model = if self.reads_model() { model_access(pieces) } else { String::new() };
        constants(self.lanes()) + &model + self.parts().2.source
    }
}

fn constants(lanes: usize) -> String {
    let integers = [
        ("LANES", lanes),
        ("GROUP", GROUP),
        ("CREW", CREW),
        ("WIDE_GROUP", WIDE_GROUP),
        ("TILE", TILE),
        ("SECTOR", SECTOR),
        ("LANE_MEMBERS", LANE_MEMBERS),
        ("LANE_TABLE", LANE_TABLE),
        ("LANE_STACK", LANE_STACK),
        ("CREW_STATE", CREW_STATE),
        ("STOPPED", STOPPED as usize),
        ("SURVIVOR", SURVIVOR as usize),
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
        ("FINISHED_GROUPS", Counter::FinishedGroups as usize),
        ("CUT_SHORT", Counter::CutShort as usize),
        ("TRANSACTIONS", Counter::Transactions as usize),
        ("LISTED", Counter::Listed as usize),
        ("TAKEN", Counter::Taken as usize),
        ("CLAIMED", Counter::Claimed as usize),
        ("WHOLE_SETS", Counter::WholeSets as usize),
        ("STOPPED_SETS", Counter::StoppedSets as usize),
        ("MEMBERS", Counter::Members as usize),
        ("LISTED_MEMBERS", Counter::ListedMembers as usize),
        ("BUSY_STEPS", Counter::BusySteps as usize),
        ("LANE_STEPS", Counter::LaneSteps as usize),
        ("RUNNING_CREWS", Counter::RunningCrews as usize),
        ("CREW_WORK", Counter::CrewWork as usize),
    ];
    let floats = [
        ("FIRST_TANGENT", FIRST_TANGENT),
        ("LAST_TANGENT", LAST_TANGENT),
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
        ("LEAST_PRICE", ascent::LEAST_PRICE),
        ("BOLDNESS", ascent::BOLDNESS),
        ("OVERRUN", ascent::OVERRUN),
    ];
    (integers.iter().map(|(name, value)| format!("const {name}: u32 = {value}u;\n")))
        .chain(floats.iter().map(|(name, value)| format!("const {name}: f32 = {value:?};\n")))
        .collect()
}

/// The bindings of the model, and `model_quad`, which reads it as one array.
fn model_access(Pieces { count, quads_each }: Pieces) -> String {
    let (mut bindings, mut branches) = (String::new(), String::new());
    for piece in 0..count {
        let (binding, start) = (1 + SAMPLER_BUFFERS + piece, piece * quads_each);
        let _ = writeln!(bindings, "@group(0) @binding({binding}) var<storage, read> model{piece}: array<vec4<u32>>;");
        let _ = match piece + 1 < count {
            true => writeln!(branches, "if quad < {}u {{ return model{piece}[quad - {start}u]; }}", start + quads_each),
            false => writeln!(branches, "return model{piece}[quad - {start}u];"),
        };
    }
    format!("{bindings}fn model_quad(quad: u32) -> vec4<u32> {{\n{branches}}}\n")
}
