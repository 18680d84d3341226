//! The WGSL kernels: their sources, their bindings, and the constants that they share with the host.

use crate::backend::job::{FIRST_TANGENT, LAST_TANGENT, TANGENT_STEPS};
use crate::diffusion::keyed::RESERVED;
use crate::diffusion::tables::{COINS, NOBODY, POISSON};
use std::fmt::Write;

/// The lanes of a workgroup, and of one that shares a large set.
pub(super) const GROUP: usize = 64;
pub(super) const CREW: usize = 128;

/// The sets that one invocation sums in f32.
pub(super) const TILE: usize = 64;

/// A lane's largest set, and in words: its hash table, its stack of virtual nodes, and all its scratch.
pub(super) const LANE_MEMBERS: usize = 512;
const LANE_TABLE: usize = 2 * LANE_MEMBERS;
const LANE_STACK: usize = 190;
pub(super) const LANE_SCRATCH: usize = LANE_TABLE + LANE_STACK + 2;

/// The words before a crew's queue.
pub(super) const CREW_STATE: usize = 8;

/// The words of the status buffer. The first two are the proof of completion, and are never cleared.
#[derive(Debug, Clone, Copy)]
pub(super) enum Counter {
    FinishedGroups,
    CutShort,
    Taken,
    LeftOver,
    Sets,
    Members,
    Claimed,
    BusySteps,
    LaneSteps,
    Running,
    Waiting,
}

pub(super) const COUNTERS: usize = Counter::Waiting as usize + 1;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    DrawSmall,
    Pack,
    DrawLarge,
    SumSmall,
    SumLarge,
    NoteReference,
    Plans,
    Gains,
    NotePoints,
    Tangents,
    Probe,
}

/// How the model is split across bindings.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Pieces {
    pub count: usize,
    pub quads_each: usize,
}

/// The storage buffers of a sampling kernel beside the model's.
pub(super) const SAMPLER_BUFFERS: usize = 4;

macro_rules! shaders {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+) };
}

impl Kernel {
    /// Its entry point, its source, and whether it writes each buffer after the status.
    fn parts(self) -> (&'static str, &'static str, &'static [bool]) {
        let hazards = |entry| (entry, shaders!("status", "sums", "hazards"), &[false, false, true][..]);
        let queries = |entry| (entry, shaders!("status", "sums", "totals", "queries"), &[true, false, false, true][..]);
        match self {
            Self::DrawSmall => ("draw_small", shaders!("status", "model", "lanes"), &[true; 3]),
            Self::Pack => ("pack", shaders!("status", "pack"), &[false, false, false, true, true]),
            Self::DrawLarge => ("draw_large", shaders!("status", "model", "crews"), &[true; 3]),
            Self::SumSmall => hazards("sum_small"),
            Self::SumLarge => hazards("sum_large"),
            Self::NoteReference => queries("note_reference"),
            Self::Plans => queries("plans"),
            Self::Gains => queries("gains"),
            Self::NotePoints => queries("note_points"),
            Self::Tangents => queries("tangents"),
            Self::Probe => {
                ("probe", shaders!("status", "sums", "totals", "probes"), &[true, false, false, false, false])
            }
        }
    }

    pub(super) fn entry(self) -> &'static str {
        self.parts().0
    }

    fn reads_model(self) -> bool {
        matches!(self, Self::DrawSmall | Self::DrawLarge)
    }

    /// Whether it writes each of its storage buffers, the status first.
    pub(super) fn writes(self, pieces: Pieces) -> Vec<bool> {
        [&[true], self.parts().2, &vec![false; if self.reads_model() { pieces.count } else { 0 }]].concat()
    }

    pub(super) fn source(self, pieces: Pieces) -> String {
        let model = if self.reads_model() { model_access(pieces) } else { String::new() };
        constants() + &model + self.parts().1
    }
}

fn constants() -> String {
    let integers = [
        ("GROUP", GROUP),
        ("CREW", CREW),
        ("TILE", TILE),
        ("LANE_MEMBERS", LANE_MEMBERS),
        ("LANE_TABLE", LANE_TABLE),
        ("LANE_STACK", LANE_STACK),
        ("LANE_SCRATCH", LANE_SCRATCH),
        ("CREW_STATE", CREW_STATE),
        ("TANGENT_STEPS", TANGENT_STEPS),
        ("NOBODY", NOBODY as usize),
        ("RESERVED", RESERVED as usize),
        ("POISSON", POISSON as usize),
        ("COINS", COINS as usize),
        ("FINISHED_GROUPS", Counter::FinishedGroups as usize),
        ("CUT_SHORT", Counter::CutShort as usize),
        ("TAKEN", Counter::Taken as usize),
        ("LEFT_OVER", Counter::LeftOver as usize),
        ("SETS", Counter::Sets as usize),
        ("MEMBERS", Counter::Members as usize),
        ("CLAIMED", Counter::Claimed as usize),
        ("BUSY_STEPS", Counter::BusySteps as usize),
        ("LANE_STEPS", Counter::LaneSteps as usize),
        ("RUNNING", Counter::Running as usize),
        ("WAITING", Counter::Waiting as usize),
    ];
    let floats =
        format!("const FIRST_TANGENT: f32 = {FIRST_TANGENT:?};\nconst LAST_TANGENT: f32 = {LAST_TANGENT:?};\n");
    integers.into_iter().fold(floats, |text, (name, value)| text + &format!("const {name}: u32 = {value}u;\n"))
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
