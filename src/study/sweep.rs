//! The best plan for each of several budgets and strengths of word of mouth.

use super::{is_interrupted, without_progress};
use crate::campaign::check_amount;
use crate::solve::Neighbour;
use crate::{
    Campaign, Diffusion, Estimator, Event, Graph, LimitUse, Measure, Options, Result, Schedule, Solution, Solver,
};
use serde::Serialize;

/// The results of [`Solver::sweep`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// The run at the campaign's own budget and the model's own influence. Its plan is the *base plan*.
    pub base: SweepRun,
    /// By rising influence, and then by rising budget.
    pub runs: Vec<SweepRun>,
    /// The runs that an interrupt left unstarted.
    pub skipped: usize,
}

/// One point of a [`Sweep`].
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SweepRun {
    /// `None` for no limit.
    pub budget: Option<f64>,
    /// The factor on every arc's weight.
    pub influence: f64,
    /// The best plan here, with its own certificate.
    #[serde(flatten)]
    pub solution: Solution,
    /// An estimate of what the base plan earns at this influence.
    pub base_profit: f64,
}

impl Solver {
    /// Solves anew for each pair of a budget and an [influence](Diffusion::with_influence).
    ///
    /// `graph` is the one that this solver's model is on. An empty list stands for the campaign's own budget, or the
    /// model's own influence. The time limit and the confidence are each run's own. An interrupt ends the current run
    /// and skips the rest.
    ///
    /// ```
    /// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Solver, Weights};
    ///
    /// let graph = Graph::synthetic(500, 4000, 0)?;
    /// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade)?);
    /// let sweep = solver.sweep(&graph, &Campaign::try_paper(&graph)?, &[], &[0.0, 1.0], &Options::default())?;
    ///
    /// // Without word of mouth, the plan that counted on it earns less than one that does not.
    /// assert!(sweep.runs[0].base_profit < sweep.runs[0].solution.profit);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn sweep(
        &mut self,
        graph: &Graph,
        campaign: &Campaign,
        budgets: &[f64],
        influences: &[f64],
        options: &Options,
    ) -> Result<Sweep> {
        budgets.iter().try_for_each(|&budget| check_amount(budget, || "a budget".into()))?;
        options.check()?;
        let own = self.workspace.diffusion().clone();
        let budgets = rising(budgets, campaign.budget().unwrap_or(f64::INFINITY));
        let influences = rising(influences, own.origin.influence);
        // What the model refuses lies at an end of the list, and is refused before any work.
        for &influence in [influences[0], influences[influences.len() - 1]].iter().take(influences.len()) {
            own.at_influence(graph, influence)?;
        }
        let planned = budgets.len() * influences.len();
        // The data pick which of three solves answers a budget, so each gets a third of the chance of failure.
        let rivals = if budgets == [campaign.budget().unwrap_or(f64::INFINITY)] { 1.0 } else { 3.0 };
        let confidence = options.confidence + (1.0 - options.confidence) * (1.0 - 1.0 / rivals);
        let mut course = Course { solver: self, campaign, options, confidence, planned, runs: vec![], solves: 0 };
        let base = course.follow(&own, graph, &budgets, &influences);
        let mut runs = course.runs;
        self.workspace.set_model(&own);
        runs.sort_by(|a, b| a.influence.total_cmp(&b.influence).then(limit(a).total_cmp(&limit(b))));
        Ok(Sweep { base: base?, skipped: planned - runs.len(), runs })
    }
}

/// The values in rising order and each once, or else `own`.
fn rising(values: &[f64], own: f64) -> Vec<f64> {
    let mut values = if values.is_empty() { vec![own] } else { values.iter().map(|value| value + 0.0).collect() };
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

fn limit(run: &SweepRun) -> f64 {
    run.budget.unwrap_or(f64::INFINITY)
}

/// A sweep under way.
struct Course<'a> {
    solver: &'a mut Solver,
    campaign: &'a Campaign,
    options: &'a Options,
    /// That of each solve.
    confidence: f64,
    planned: usize,
    runs: Vec<SweepRun>,
    solves: u64,
}

/// A solve that later ones may start from. Its budget is infinite if there was none.
#[derive(Clone)]
struct Solved {
    budget: f64,
    solution: Solution,
    neighbour: Neighbour,
}

impl Solved {
    /// A smaller budget has no better optimum, so a certificate holds for it too if the plan fits.
    fn answers(&self, budget: f64) -> bool {
        let is_met = self.solution.certificate.is_some_and(|certificate| certificate.met);
        budget == self.budget || (is_met && (self.solution.cost..self.budget).contains(&budget))
    }

    /// The solution, with a `budget` that it answers as the first of its limits.
    fn for_budget(&self, budget: f64) -> Solution {
        let mut solution = self.solution.clone();
        if budget < self.budget {
            let own = self.budget.is_finite().then(|| solution.limits.remove(0));
            let (binds, shadow_price) = own.map_or((false, Some(0.0)), |own| (own.binds, own.shadow_price));
            let (name, used) = ("budget".into(), solution.cost);
            let limit =
                LimitUse { name, measure: Measure::Cost, each_node: false, used, max: budget, binds, shadow_price };
            solution.limits.insert(0, limit);
        }
        solution
    }
}

impl Course<'_> {
    /// Makes the runs, and returns the base run.
    fn follow(&mut self, own: &Diffusion, graph: &Graph, budgets: &[f64], influences: &[f64]) -> Result<SweepRun> {
        let base = self.solve(self.campaign.budget().unwrap_or(f64::INFINITY), None)?;
        let (own_influence, own_profit) = (own.origin.influence, base.solution.profit);
        // From the model's own influence outwards, so that each starts from the nearest.
        let (weaker, stronger) = influences.split_at(influences.partition_point(|&other| other <= own_influence));
        for side in [weaker.iter().rev().collect::<Vec<_>>(), stronger.iter().collect()] {
            let mut last = vec![base.clone()];
            for &influence in side {
                last = if influence == own_influence {
                    self.each_budget(budgets, (influence, own_profit), last, &[])?
                } else if is_interrupted(self.options) {
                    break;
                } else {
                    self.solver.workspace.set_model(&own.at_influence(graph, influence)?);
                    let base_profit = self.profit_of(&base.solution.plan)?;
                    self.each_budget(budgets, (influence, base_profit), vec![], &last)?
                };
            }
        }
        Ok(run_of(base.budget, (own_influence, own_profit), base.solution))
    }

    /// The runs of one influence. `known` are solves at this influence, and `last` those at the one before.
    fn each_budget(
        &mut self,
        budgets: &[f64],
        level: (f64, f64),
        mut known: Vec<Solved>,
        last: &[Solved],
    ) -> Result<Vec<Solved>> {
        // The largest comes first, unless it is known to bind, since its plan may answer others too.
        let (mut order, largest) = (budgets.to_vec(), budgets[budgets.len() - 1]);
        if known.iter().all(|solved| solved.budget < largest) {
            order.rotate_right(1);
        }
        for budget in order {
            let answer = known.iter().position(|solved| solved.answers(budget)).unwrap_or(known.len());
            if answer == known.len() {
                if is_interrupted(self.options) {
                    continue;
                }
                let fitting = last.iter().chain(&known).filter(|solved| solved.solution.cost <= budget);
                let nearest = fitting.max_by(|a, b| a.budget.min(budget).total_cmp(&b.budget.min(budget)));
                known.push(self.solve(budget, nearest.map(|solved| &solved.neighbour))?);
            }
            self.runs.push(run_of(budget, level, known[answer].for_budget(budget)));
        }
        Ok(known)
    }

    fn solve(&mut self, budget: f64, start: Option<&Neighbour>) -> Result<Solved> {
        if let Some(observer) = &self.options.observer {
            observer(Event::Progress { task: "sweeping", done: self.runs.len() as u64, total: self.planned as u64 });
        }
        // A neighbour's plan has seen the sets of its seed, so each solve has a seed of its own.
        let seed = self.options.seed.wrapping_add(self.solves);
        let options = Options { seed, confidence: self.confidence, ..without_progress(self.options) };
        self.solves += 1;
        let (mut solution, neighbour) =
            self.solver.solve_near(self.campaign, Some(budget).filter(|budget| budget.is_finite()), start, &options)?;
        solution.certificate.iter_mut().for_each(|certificate| certificate.confidence = self.options.confidence);
        Ok(Solved { budget, solution, neighbour })
    }

    fn profit_of(&mut self, plan: &[u32]) -> Result<f64> {
        let schedule = Some(self.options.schedule).filter(|schedule| matches!(schedule, Schedule::Fixed(_)));
        let options = Options {
            schedule: schedule.unwrap_or_default(),
            estimator: Estimator::ReverseReachable,
            ..without_progress(self.options)
        };
        Ok(self.solver.evaluate(self.campaign, plan, &options)?.profit)
    }
}

fn run_of(budget: f64, (influence, base_profit): (f64, f64), solution: Solution) -> SweepRun {
    SweepRun { budget: Some(budget).filter(|budget| budget.is_finite()), influence, solution, base_profit }
}
