//! The paper's algorithms on an estimate of profit, and its sample sizes (Algorithms 3 and 4).

use crate::backend::{Engine, Stoppable};
use crate::lattice::{self, Bounds};
use crate::solve::estimate::Profit;
use crate::solve::estimate::oracles::Oracles;
use crate::solve::problem::Problem;
use crate::solve::roles::{Chosen, Round, Search};
use crate::solve::{Algorithm, PaperSchedule, PaperSizes, Pruning};

/// One of the paper's algorithms, run anew on the sets of each round.
pub(crate) struct PaperSearch<'a> {
    pub problem: &'a Problem<'a>,
    pub oracles: Oracles,
    pub algorithm: Algorithm,
    pub seed: u64,
}

impl Search for PaperSearch<'_> {
    fn propose(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Chosen> {
        let mut oracle = self.oracles.on(engine, self.problem, &round.choose)?;
        let chosen = run(&mut Profit { oracle: &mut *oracle, problem: self.problem }, self.algorithm, self.seed);
        drop(oracle);
        self.oracles.make_room();
        chosen
    }

    fn improves(&self) -> bool {
        false
    }

    /// So that luck does not decide its plan.
    fn head_start(&self) -> u64 {
        8
    }

    fn is_exhausted(&self, round: &Round) -> bool {
        round.is_last()
    }
}

/// Runs one of the paper's algorithms on the whole lattice.
pub(crate) fn run(profit: &mut Profit<'_>, algorithm: Algorithm, seed: u64) -> Stoppable<Chosen> {
    let campaign = profit.problem.campaign;
    let whole = Bounds::new(campaign.min_units(), campaign.max_units().to_vec()).expect("min_units were checked");
    let plan = match algorithm {
        Algorithm::PrunedDoubleGreedy => {
            let pruned = lattice::prune(profit, &whole)?;
            let plan = lattice::double_greedy(profit, &pruned, seed)?;
            let pruning = Pruning {
                corner_sum_before: profit.at(whole.low())? + profit.at(whole.high())?,
                corner_sum_after: profit.at(pruned.low())? + profit.at(pruned.high())?,
                low: pruned.low().to_vec(),
                high: pruned.high().to_vec(),
            };
            return Ok(Chosen { pruning: Some(pruning), ..plan.into() });
        }
        Algorithm::DoubleGreedy => lattice::double_greedy(profit, &whole, seed)?,
        Algorithm::Random => lattice::random(profit, &whole, seed)?,
        Algorithm::Greedy | Algorithm::Certified => lattice::greedy(profit, &whole)?,
    };
    Ok(plan.into())
}

/// Eq. 16–18 as printed. With node values, the total value stands for n.
pub(crate) struct Formulas {
    schedule: PaperSchedule,
    n: f64,
    /// ln(3δ ∏(bᵢ + 1)).
    union_log: f64,
}

impl Formulas {
    pub(crate) fn new(problem: &Problem<'_>, schedule: PaperSchedule) -> Self {
        let lattice_log: f64 = problem.campaign.max_units().iter().map(|&units| f64::from(units).ln_1p()).sum();
        Self { schedule, n: problem.value, union_log: (3.0 * schedule.delta).ln() + lattice_log }
    }

    pub(crate) fn theta1(&self) -> u64 {
        whole((self.n * self.n * self.union_log / (2.0 * self.schedule.eps1.powi(2))).sqrt())
    }

    fn theta2(&self, eps2: f64, opt: f64) -> f64 {
        self.n * (2.0 * self.n + eps2 * eps2 * opt) * self.union_log / (eps2 * opt).powi(2)
    }

    fn theta3(&self, eps3: f64, opt: f64) -> f64 {
        2.0 * self.n * self.n * (3.0 * self.schedule.delta).ln() / (eps3 * opt).powi(2)
    }

    /// The split of ε = ε₂ + ε₃/2 that needs the fewest sets. θ₂ falls in ε₂ and θ₃ rises, so it is where they meet.
    fn split(&self, eps: f64, opt: f64) -> (f64, f64) {
        let (mut low, mut high) = (0.0, eps);
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            if self.theta2(middle, opt) > self.theta3(2.0 * (eps - middle), opt) { low = middle } else { high = middle }
        }
        (low, 2.0 * (eps - low))
    }

    /// The sizes, given greedy's profit on θ₁ sets. Without a positive estimate, θ is θ₁.
    pub(crate) fn sizes(&self, greedy_profit: f64) -> PaperSizes {
        let opt = greedy_profit - 2.0 * self.schedule.eps1;
        let (eps2, eps3) = match self.schedule.eps {
            Some(eps) if opt > 0.0 => self.split(eps, opt),
            Some(eps) => (eps / 2.0, eps),
            None => (self.schedule.eps2, self.schedule.eps3),
        };
        let [theta2, theta3] =
            [self.theta2(eps2, opt), self.theta3(eps3, opt)].map(|theta| (opt > 0.0).then(|| whole(theta)));
        let theta = theta2.max(theta3).unwrap_or(0).max(self.theta1());
        PaperSizes { opt_estimate: opt, eps2, eps3, theta1: self.theta1(), theta2, theta3, theta }
    }
}

fn whole(theta: f64) -> u64 {
    (theta.ceil() as u64).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formulas(eps: Option<f64>) -> Formulas {
        Formulas { schedule: PaperSchedule { eps, ..Default::default() }, n: 400.0, union_log: (30.0 * 7776f64).ln() }
    }

    #[test]
    fn the_sizes_match_a_hand_calculation() {
        // ln(233,280) = 12.35999 and ln(30) = 3.401197, with an estimate of 100.
        let sizes = formulas(None).sizes(100.2);
        assert_eq!((sizes.theta1, sizes.theta2, sizes.theta3, sizes.theta), (9944, Some(39_602), Some(10_884), 39_602));
    }

    #[test]
    fn no_other_split_of_eps_needs_fewer_sets() {
        let (formulas, best) = (formulas(Some(0.15)), formulas(Some(0.15)).sizes(100.2));
        approx::assert_relative_eq!(best.eps2 + best.eps3 / 2.0, 0.15);
        for eps2 in (1..150).map(|step| f64::from(step) / 1000.0) {
            assert!(
                formulas.theta2(eps2, 100.0).max(formulas.theta3(2.0 * (0.15 - eps2), 100.0)) + 1.0
                    >= best.theta as f64
            );
        }
    }

    #[test]
    fn an_estimate_that_is_not_positive_leaves_theta_at_theta1() {
        let sizes = formulas(None).sizes(0.2);
        assert_eq!((sizes.theta2, sizes.theta3, sizes.theta), (None, None, sizes.theta1));
    }
}
