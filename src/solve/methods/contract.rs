//! What a method of solving is asked in a round, and what it answers.

use super::MethodKind;
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::lattice::Bounds;
use crate::solve::Stop;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;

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
    pub floor: f64,
    /// The part of `floor` that a known better plan accounts for.
    pub behind: f64,
    /// The moments of p(plan), on sets that played no part in choosing it.
    pub moments: Moments,
    /// The number of sample sizes at which the round could have given them.
    pub looks: u64,
}

impl Proof {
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

/// What one method leaves to the next.
#[derive(Debug, Clone)]
pub(crate) struct Handover {
    /// A box that holds the optimum.
    pub bounds: Bounds,
    /// A good plan within the budget, and the sets that it was chosen on.
    pub plan: Vec<u32>,
    pub sets: u64,
    /// About the mean of p under that plan.
    pub chance: f64,
    /// The factor on costs at which the budget is about spent.
    pub price: f64,
    /// The first lap that has not been drawn.
    pub next_lap: u32,
    /// Whether no method has worked on this problem yet. The plan is then a neighbour's, and `sets` its last trial's.
    pub is_guess: bool,
}

impl Handover {
    /// When only a plan is known.
    pub(crate) fn of_plan(problem: &Problem<'_>, plan: &[u32]) -> Self {
        let (bounds, plan) = (problem.candidates(None), plan.to_vec());
        Self { bounds, plan, sets: 0, chance: 0.5, price: 1.0, next_lap: 0, is_guess: false }
    }
}

/// What a solve leaves to one of the same campaign with another budget or influence. No bound carries over.
#[derive(Debug, Clone)]
pub(crate) struct Neighbour {
    plan: Vec<u32>,
    chance: f64,
    price: f64,
    /// The sets that its certificate took, if that came from laps.
    trial_sets: Option<u64>,
}

impl Neighbour {
    /// `sets` are those that the plan was judged on.
    pub(crate) fn after(Handover { plan, chance, price, next_lap, .. }: Handover, sets: u64) -> Self {
        Self { plan, chance, price, trial_sets: (next_lap > 0).then_some(sets) }
    }

    /// `None` if the plan is of no use to `problem`.
    pub(crate) fn start_for(&self, problem: &Problem<'_>) -> Option<Handover> {
        let (chance, price) = (self.chance, if problem.budget.is_finite() { self.price } else { 1.0 });
        let sets = self.trial_sets.unwrap_or(0);
        let start = Handover { sets, chance, price, is_guess: true, ..Handover::of_plan(problem, &self.plan) };
        (problem.affords(&self.plan) && start.bounds.holds(&self.plan) && chance > 0.0).then_some(start)
    }
}

pub(crate) trait Method {
    /// The best plan that can be found without the sets that the round will judge it on.
    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>>;

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof>;

    /// Why the method can have no round after this one, if that is so.
    fn exhaustion(&self, round: &Round) -> Option<Stop> {
        round.is_last().then_some(Stop::SampleLimit)
    }

    /// Is called when the bound has stopped falling. True if the method has something else to try.
    fn retry(&mut self) -> bool {
        false
    }

    /// The method that should have the next round, if it is another.
    fn successor(&self, _is_stuck: bool) -> Option<MethodKind> {
        None
    }

    /// What it knows after a round that judged `plan`.
    fn handover(&self, plan: &[u32]) -> Handover;

    /// Frees what is large and can be made again.
    fn make_room(&mut self) {}
}
