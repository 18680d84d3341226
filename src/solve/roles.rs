//! The two roles in a round, which are to propose a plan and to certify it, and what passes between them.

use super::problem::Problem;
use super::proof::confidence::Moments;
use super::proof::paired::Pairing;
use super::relaxation::table::BoxTable;
use super::{PaperSizes, Pruning, Stop};
use crate::backend::ascent::Iterate;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use std::sync::Arc;

/// Proposes plans. No bound relies on it: a poor plan only gets a large regret.
pub(crate) trait Search {
    /// The best plan that it can find without the sets that the round will judge it on.
    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen>;

    /// Whether it aims at the optimum, and takes up a better plan that a certificate comes across.
    fn improves(&self) -> bool {
        true
    }

    /// The size of its first sample, as a multiple of the usual one.
    fn head_start(&self) -> u64 {
        1
    }

    /// Whether it has no use for a larger sample than this round's.
    fn is_exhausted(&self, _round: &Round) -> bool {
        false
    }

    /// Is called when the bound has stopped falling. True if it has something else to try.
    fn retry(&mut self, _engine: &mut Engine<'_>, _round: &Round) -> Stoppable<bool> {
        Ok(false)
    }

    /// A feasible plan from the work so far, for a first round that a limit has cut short.
    fn so_far(&self) -> Option<Vec<u32>> {
        None
    }
}

/// Bounds what the optimum earns above a plan, whoever proposed it.
pub(crate) trait Certify {
    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof>;
}

/// A method can play both roles, which then share its box and its samples.
pub(crate) trait SearchAndCertify: Search + Certify {
    fn status(&self, round: &Round) -> Status {
        Status::after(round)
    }

    /// What it knows after a round that judged `plan`.
    fn handover(&self, plan: &[u32]) -> Handover;

    /// Ends it, and returns where its steps stand if it takes any, with the plan that they would propose next. That is
    /// empty if the last one was not theirs.
    fn checkpoint(&mut self, _engine: &mut Engine<'_>) -> Stoppable<Option<(Checkpoint, Vec<u32>)>> {
        Ok(None)
    }

    /// Frees what is large and can be made again.
    fn make_room(&mut self) {}
}

/// The samples and the targets of one round.
pub(crate) struct Round {
    /// Counted from 0.
    pub number: u32,
    /// The sets that the plan may have been chosen on.
    pub choose: Span,
    /// As many sets again, which played no part in the choice.
    pub judge: Span,
    /// Whether the caller set their size. If not, a method may draw fresh samples of its own sizes in their place.
    pub is_fixed: bool,
    /// The sets that suit a first round, and the most of a sample that is stored.
    pub first_sets: u64,
    pub most_sets: u64,
    /// The chance that any one bound of the round may fail.
    pub risk: f64,
    pub gap: f64,
}

impl Round {
    /// Whether no larger span will follow, so that the bound deserves full effort.
    pub(crate) fn is_last(&self) -> bool {
        self.is_fixed || self.choose.len() >= self.most_sets
    }

    /// The regret at which a plan of this profit is within the gap.
    pub(crate) fn allowed_regret(&self, profit: f64) -> f64 {
        /// The rest is left for the slack of the profit interval.
        const REGRET_SHARE: f64 = 0.8;
        REGRET_SHARE * profit.max(0.0) * (self.gap / (1.0 - self.gap)).min(f64::MAX)
    }
}

/// A plan as a search left it.
#[derive(Debug, Clone)]
pub(crate) struct Chosen {
    pub plan: Vec<u32>,
    pub pruning: Option<Pruning>,
    pub sizes: Option<PaperSizes>,
}

impl From<Vec<u32>> for Chosen {
    fn from(plan: Vec<u32>) -> Self {
        Self { plan, pruning: None, sizes: None }
    }
}

/// A plan that was chosen once, before any round, is proposed in each.
impl Search for Chosen {
    fn propose(&mut self, _: &mut Engine<'_>, _: &Round) -> Stoppable<Chosen> {
        Ok(self.clone())
    }

    fn so_far(&self) -> Option<Vec<u32>> {
        Some(self.plan.clone())
    }

    fn improves(&self) -> bool {
        false
    }
}

/// What a certificate proves.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Claim {
    /// The optimum less the plan's profit is at most this.
    Regret(f64),
    /// The optimum is at most this.
    Optimum(f64),
}

/// A claim, and estimates that steer the next round. Only the claim is printed as a bound.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Proof {
    pub claim: Claim,
    /// The part of the regret that no larger sample would remove.
    pub irreducible_gap: f64,
    /// The part of that which a known better plan accounts for.
    pub known_improvement: f64,
    /// Whether the method has worked so long that a somewhat lower bound is not worth as much work again.
    pub has_run_long: bool,
    /// The moments of p(plan), on sets that played no part in choosing it.
    pub moments: Moments,
    /// The number of sample sizes at which the round could have given them.
    pub looks: u64,
}

impl Proof {
    pub(crate) fn new(claim: Claim, moments: Moments) -> Self {
        Self { claim, irreducible_gap: 0.0, known_improvement: 0.0, has_run_long: false, moments, looks: 1 }
    }

    /// From the moments of p(rival) − p(plan) for every rival. Also returns, for each, the most that it can earn above
    /// the plan if it is the optimum.
    pub(crate) fn by_enumeration<'p>(
        problem: &Problem<'_>,
        (plan, moments): (&[u32], Moments),
        rivals: impl Iterator<Item = (&'p Vec<u32>, Moments)>,
        risk: f64,
    ) -> (Self, Vec<f64>) {
        let (pairing, mut proof) = (Pairing::new(problem, plan, moments), Self::new(Claim::Regret(0.0), moments));
        let score = |(rival, difference): (&Vec<u32>, Moments)| {
            if rival == plan {
                return 0.0;
            }
            let (gain, rounding) =
                (pairing.gain(problem.constraints.cost(rival), difference), pairing.rounding(difference));
            proof.irreducible_gap = proof.irreducible_gap.max(gain + rounding);
            proof.known_improvement = proof.known_improvement.max(gain);
            gain + rounding + pairing.slack(difference, risk)
        };
        let scores: Vec<_> = rivals.map(score).collect();
        (Self { claim: Claim::Regret(scores.iter().copied().fold(0.0, f64::max)), ..proof }, scores)
    }

    /// What it claims about a plan that earns `profit`.
    pub(crate) fn regret(&self, profit: f64) -> f64 {
        match self.claim {
            Claim::Regret(regret) => regret,
            Claim::Optimum(optimum) => optimum - profit,
        }
    }
}

/// Is shown each proof that a long certificate has on its way, and says whether that one is enough.
pub(crate) type Look<'a> = &'a mut dyn FnMut(Proof) -> bool;

/// Where a method stands after a round.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Status {
    /// The actions that another method could branch on.
    pub open: usize,
    /// About the hazards of all their levels, if it knows.
    pub hazards: u64,
    /// Why it can have no further round, if that is so.
    pub exhaustion: Option<Stop>,
}

impl Status {
    /// For a method that goes on while the round's spans can grow.
    pub(crate) fn after(round: &Round) -> Self {
        Self { open: 0, hazards: 0, exhaustion: round.is_last().then_some(Stop::SampleLimit) }
    }
}

/// Where the gradient steps of a solve ended, for a solve of nearly the same campaign to go on from.
pub(crate) struct Checkpoint {
    pub boxed: BoxTable,
    pub state: Iterate,
    /// The sets and the steps so far, and the sets that suit the next epoch.
    pub sets: u64,
    pub steps: u64,
    pub scale: u64,
    /// How finely long curves are cut, and the mean of D² in the last epoch.
    pub parts: f64,
    pub square_lead: f64,
}

/// What a method starts from.
#[derive(Clone)]
pub(crate) struct Handover {
    /// A box that holds the optimum.
    pub bounds: Bounds,
    /// The plans of it that may be the optimum, if they are listed. Only the dense method reads them.
    pub contenders: Option<Vec<Vec<u32>>>,
    /// A feasible plan, and the sets that it counts for. With none, a search only takes it as a rival.
    pub plan: Vec<u32>,
    pub chosen_on: u64,
    /// The sets that the next certificate should have, or 0 if nothing is known of that.
    pub next_sets: u64,
    /// About the mean of p under the plan, and the multipliers of the shared limits.
    pub chance: f64,
    pub multipliers: Vec<f64>,
    pub checkpoint: Option<Arc<Checkpoint>>,
}

impl Handover {
    /// When only a plan is known.
    pub(crate) fn of_plan(problem: &Problem<'_>, plan: Vec<u32>) -> Self {
        Self { plan, ..Self::fresh(problem) }
    }

    /// When nothing is.
    pub(crate) fn fresh(problem: &Problem<'_>) -> Self {
        let (bounds, multipliers) = (problem.candidates(), vec![0.0; problem.constraints.limits().len()]);
        Self {
            plan: bounds.low().to_vec(),
            bounds,
            contenders: None,
            chosen_on: 0,
            next_sets: 0,
            chance: 0.5,
            multipliers,
            checkpoint: None,
        }
    }
}
