//! Which samples serve which purpose. A bound holds only on sets that its plan has never seen.

use crate::backend::source::Span;

/// The independent streams of samples of one seed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    /// A fixed sample.
    Fixed,
    /// The sample that doubles.
    Doubling,
    /// Algorithm 4's sample, and Algorithm 3's.
    OptEstimate,
    Paper,
    /// The worlds that an algorithm simulates, and those that estimate a spread.
    Worlds,
    Spread,
    /// The sample that plans are compared on.
    Comparison,
    /// The sample for a plan that is the answer for want of a proven one.
    LastResort,
    /// The sample that ranks seeds, and the worlds that give each node its chance.
    Ranking,
    Chances,
    /// The sample that tells what each action of a plan is worth.
    Worth,
    /// The sample without marketing, and the worlds that show how one campaign may turn out.
    Baseline,
    Outcomes,
    /// The sample for a plan's discounts, and the one that two plans share.
    Discounts,
    Versus,
    /// The sets that a campaign above one with discounts is made from.
    Majorant,
    /// One stage of the sets that tell what a plan spends of each limit.
    Spending(u32),
    /// The sets that a caller holds, and those that lists of seeds share.
    Held,
    Lists,
    /// The sets that the first seeds are chosen on, and judged on.
    Opening(u32),
    /// The mini-batches of the gradient method, by its place among the methods of a solve.
    Ascent(u32),
    /// The attempts at the first plan of a sparse solve, and the sample of each of its rounds.
    FirstChoice(u32),
    Compressed(u32),
    /// The sets on which a round polishes a plan, and those on which it compares a rival with its proposal.
    Polish(u32),
    Rivalry(u32),
    /// The sample for the profit interval of one round.
    Fresh(u32),
    /// The worlds that tell whether simulation is the cheaper way to such an interval.
    Trial,
    /// The sets of one batch of a given plan's revenue, and its worlds. A plan that `solve` saved has seen none of them.
    Given(u32),
    GivenWorlds(u32),
}

impl Stream {
    pub(crate) fn number(self) -> u64 {
        match self {
            Self::Fixed => 0,
            Self::Doubling => 1,
            Self::OptEstimate => 2,
            Self::Paper => 3,
            Self::Worlds => 4,
            Self::Spread => 5,
            Self::Comparison => 6,
            Self::LastResort => 8,
            Self::Ranking => 9,
            Self::Chances => 10,
            Self::Worth => 11,
            Self::Baseline => 32,
            Self::Outcomes => 33,
            Self::Discounts => 34,
            Self::Versus => 35,
            Self::Majorant => 36,
            Self::Trial => 12,
            Self::Held => 13,
            Self::Lists => 14,
            Self::Ascent(turn) => 7 << 32 | u64::from(turn),
            Self::Polish(round) => 8 << 32 | u64::from(round),
            Self::Rivalry(round) => 9 << 32 | u64::from(round),
            Self::Spending(stage) => 10 << 32 | u64::from(stage),
            Self::Fresh(round) => 1 << 32 | u64::from(round),
            Self::Given(round) => 2 << 32 | u64::from(round),
            Self::GivenWorlds(round) => 3 << 32 | u64::from(round),
            Self::FirstChoice(attempt) => 4 << 32 | u64::from(attempt),
            Self::Opening(side) => 6 << 32 | u64::from(side),
            Self::Compressed(round) => 5 << 32 | u64::from(round),
        }
    }

    /// Its first `sets` sets.
    pub(crate) fn first(self, sets: u64, keep: bool) -> Span {
        Span { stream: self.number(), sets: 0..sets, keep }
    }
}
