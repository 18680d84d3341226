//! The result of `solve` or `evaluate` as text, JSON and CSV.

use super::limits::{Limits, write_limits};
use super::number::{amount, count, counted, duration, lower_bound, percent, share, upper_bound};
use super::plan::{Layout, MOST_ROWS};
use super::{ActionNames, GraphSize, Setting, TextTable, names_json, prospects, verdict, write_json};
use crate::label::label;
use crate::output::{Kind, save_table, write_whole};
use crate::study::plan::PricedPlan;
use crate::{
    Backend, Campaign, Chances, Diffusion, NodeAttributes, Options, Outcomes, PaperSizes, Pruning, Result, Samples,
    Seconds, Solution, Versus,
};
use serde::{Serialize, Serializer};
use std::fmt;
use std::path::Path;

/// The funded actions that the text lists for a large campaign.
const LISTED: usize = 10;

/// A solution with all that is needed to explain it.
///
/// It displays as the command's text, serializes as its JSON, and saves the plan and the page.
///
/// ```
/// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Report, Solver, Weights};
///
/// let graph = Graph::synthetic(500, 4000, 0)?;
/// let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::WeightedCascade)?;
/// let (campaign, options) = (Campaign::try_paper(&graph)?, Options::default());
/// let mut solver = Solver::new(&diffusion);
/// let solution = solver.solve(&campaign, &options)?;
///
/// let (worth, folder) = (solver.worth(&campaign, &solution, &options)?, tempfile::tempdir()?);
/// let report = Report::new(&diffusion, &campaign, &solution, &options).with_worth(&worth);
/// report.save_plan(&folder.path().join("plan.csv"))?;
/// report.save_page(&folder.path().join("plan.html"), &solver.curves(&campaign, &solution, &options)?)?;
/// assert_eq!(profitmax::read_plan(&folder.path().join("plan.csv"), &campaign)?, solution.plan);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Report<'a> {
    pub(super) setting: Setting,
    pub(super) campaign: &'a Campaign,
    pub(super) options: &'a Options,
    pub(super) solution: &'a Solution,
    pub(super) worth: Option<&'a [f64]>,
    pub(super) versus: Option<&'a Versus>,
    pub(super) outcomes: Option<&'a Outcomes>,
    pub(super) attributes: Option<&'a NodeAttributes>,
}

impl<'a> Report<'a> {
    /// The report of a `solution` that was found for this model and campaign, with these options.
    ///
    /// # Panics
    /// If the plan does not have one entry for each action of the campaign.
    pub fn new(diffusion: &Diffusion, campaign: &'a Campaign, solution: &'a Solution, options: &'a Options) -> Self {
        assert_eq!(solution.plan.len(), campaign.max_units().len(), "the solution is for another campaign");
        let (setting, attributes) = (Setting::of(diffusion), campaign.attributes.as_deref());
        Self { setting, campaign, options, solution, worth: None, versus: None, outcomes: None, attributes }
    }

    /// Shows what [`Solver::worth`](crate::Solver::worth) found for each action, and ranks them by that and not by cost.
    ///
    /// # Panics
    /// If `worth` does not have one entry for each action of the campaign.
    pub fn with_worth(self, worth: &'a [f64]) -> Self {
        assert_eq!(worth.len(), self.solution.plan.len(), "the worth is for another campaign");
        Self { worth: Some(worth), ..self }
    }

    /// Shows what [`Solver::versus`](crate::Solver::versus) found, if anything.
    pub fn with_versus(self, versus: Option<&'a Versus>) -> Self {
        Self { versus, ..self }
    }

    /// Shows what [`Solver::outcomes`](crate::Solver::outcomes) found, if anything.
    pub fn with_outcomes(self, outcomes: Option<&'a Outcomes>) -> Self {
        Self { outcomes, ..self }
    }

    /// Takes the node table from another reading of the campaign, which has kept it.
    #[doc(hidden)]
    pub fn with_attributes_of(self, campaign: &'a Campaign) -> Self {
        Self { attributes: campaign.attributes.as_deref(), ..self }
    }

    /// Names the files of the input, and adds the notices about them.
    #[doc(hidden)]
    pub fn about(self, setting: &Setting) -> Self {
        Self { setting: setting.clone(), ..self }
    }

    /// Saves the JSON report if the name ends in `.json`, else the funded actions: as Parquet for `.parquet`, or as CSV.
    ///
    /// The file is written whole or not at all, and [`read_plan`](crate::read_plan) reads each form.
    pub fn save_plan(&self, path: &Path) -> Result<()> {
        if names_json(path) { write_whole(path, |file| write_json(file, self)) } else { self.plan().save(path) }
    }

    /// Saves `node,chance,chance_baseline` for every node, as Parquet for `.parquet`, or as CSV.
    pub fn save_chances(&self, path: &Path, chances: &Chances) -> Result<()> {
        let columns = [("node", Kind::Id), ("chance", Kind::Number), ("chance_baseline", Kind::Number)];
        let nodes = (0..self.campaign.node_count() as u32).map(|node| self.campaign.ids().name(node));
        let rows = nodes.zip(&chances.chance).zip(&chances.chance_baseline);
        save_table(path, columns, rows.map(|((node, &with), &without)| [node.into(), with.into(), without.into()]))
    }

    /// Says so if the plan costs more than the budget. The solver tells of the other limits.
    #[doc(hidden)]
    pub fn budget_notice(&self) -> Option<String> {
        let budget = self.campaign.budget().and(self.solution.limits.first())?;
        let (cost, max) = (upper_bound(budget.used), amount(budget.max));
        let is_over = Limits::of([self.solution]).broken().next() == Some(budget);
        is_over.then(|| format!("the plan costs {cost}, which is over the budget of {max}"))
    }

    /// What the plans that this one is measured against keep to, such as ` within the budget`.
    pub(super) fn within(&self) -> &'static str {
        match self.campaign.budget() {
            _ if !self.campaign.limits().list.is_empty() || self.campaign.has_min_units() => " within the limits",
            Some(_) => " within the budget",
            None => "",
        }
    }

    pub(super) fn plan(&self) -> PricedPlan<'_> {
        PricedPlan {
            worth: self.worth,
            ..PricedPlan::new(self.campaign, &self.solution.plan, self.options.cost_factor)
        }
    }

    fn interval(&self) -> String {
        let (low, high) = (lower_bound(self.solution.profit_low), upper_bound(self.solution.profit_high));
        format!("{low} to {high}, at {} confidence", percent(self.options.confidence))
    }

    /// The discounts, the budget and the cost factor, where there are any.
    pub(super) fn cost_terms(&self, estimate: impl Fn(f64) -> String) -> Option<String> {
        let discounts = Some(self.solution.discounts).filter(|&discounts| discounts > 0.0);
        let discounts = discounts.map(|discounts| format!("{} of it in expected discounts", estimate(discounts)));
        let budget = self.campaign.budget().map(|budget| format!("budget {}", amount(budget)));
        let factor = Some(self.options.cost_factor).filter(|&factor| factor != 1.0);
        let terms: Vec<_> =
            [discounts, budget, factor.map(|factor| format!("cost factor {factor}"))].into_iter().flatten().collect();
        (!terms.is_empty()).then(|| terms.join(", "))
    }

    pub(super) fn proof(&self) -> Vec<String> {
        let empty = self.plan().funded().next().is_none();
        match &self.solution.certificate {
            Some(certificate) => verdict::proof(certificate, empty, self.within()),
            None if empty => vec!["This plan spends nothing.".into()],
            None => vec![],
        }
    }

    fn shortfall(&self) -> Vec<String> {
        self.solution.certificate.iter().flat_map(|certificate| verdict::shortfall(certificate, self.options)).collect()
    }

    /// Adds how the result came about to `facts`.
    pub(super) fn add_run_facts(&self, facts: &mut TextTable) {
        let Solution { algorithm, estimator, samples, seconds, backend, device, seed, .. } = self.solution;
        if let Some(algorithm) = algorithm {
            facts.fact("Algorithm", format!("{}, on the {} estimator", label(algorithm), label(estimator)));
        }
        if let Some(pruning) = &self.solution.pruning {
            add_pruning(facts, pruning);
        }
        if let Some(sizes) = &self.solution.schedule {
            add_schedule(facts, sizes);
        }
        add_drawing_facts(facts, Run { samples, seed: *seed, backend: *backend, device, seconds });
    }

    fn money(&self) -> TextTable {
        let Solution { profit, revenue, cost, spread, .. } = *self.solution;
        let terms = self.cost_terms(amount).map(|terms| format!(" ({terms})"));
        let mut facts = TextTable::facts();
        facts.fact("Profit", format!("{} ({})", amount(profit), self.interval()));
        let (direct, passed_on) = (self.solution.revenue_direct, self.solution.revenue_word_of_mouth);
        let split = (revenue > 0.0).then(|| {
            format!(
                " ({} won directly, {} or {} by word of mouth)",
                amount(direct),
                amount(passed_on),
                share(passed_on / revenue)
            )
        });
        facts.fact("Revenue", amount(revenue) + &split.unwrap_or_default());
        facts.fact("Cost", amount(cost) + &terms.unwrap_or_default());
        facts.fact("Spread", format!("{} of {}", amount(spread), counted(self.setting.graph.nodes, "node")));
        if self.solution.revenue_baseline > 0.0 {
            let baseline = amount(self.solution.revenue_baseline);
            facts.fact(
                "Baseline",
                format!("{baseline} of revenue with no marketing; the figures above are what the plan adds"),
            );
        }
        if let Some(versus) = self.versus {
            let (comparison, interval) =
                (prospects::comparison(versus, "the other plan", amount), prospects::difference_interval(versus));
            facts.fact("Versus", format!("{comparison} (a difference of {interval})"));
        }
        if let Some(outcomes) = self.outcomes {
            facts.fact("Outcomes", prospects::outcomes(outcomes));
            let spending = prospects::spending(outcomes, self.campaign, &self.solution.plan, amount);
            spending.inspect(|spending| facts.fact("Spending", spending));
            prospects::doubts(self.campaign)
                .inspect(|doubts| facts.fact("", format!("they include the doubt about {doubts}")));
        }
        facts
    }
}

/// What a run drew, where, and in what time.
pub(super) struct Run<'a> {
    pub samples: &'a Samples,
    pub seed: u64,
    pub backend: Backend,
    pub device: &'a str,
    pub seconds: &'a Seconds,
}

pub(super) fn add_drawing_facts(facts: &mut TextTable, Run { samples, seed, backend, device, seconds }: Run<'_>) {
    let drawn = [(samples.sets, "RR set"), (samples.simulations, "simulation")];
    let drawn = drawn.into_iter().filter(|part| part.0 > 0).map(|(number, noun)| counted(number, noun));
    let on_host = Some(samples.finished_on_host).filter(|&sets| sets > 0);
    let on_host = on_host.map(|sets| format!("{} finished on the host", counted(sets, "set")));
    facts.fact("Samples", drawn.chain(on_host).chain([format!("seed {seed}")]).collect::<Vec<_>>().join(", "));
    facts.fact("Backend", format!("{}: {device}", label(backend)));
    let [total, read, sample, search] = [seconds.total, seconds.read, seconds.sample, seconds.search].map(duration);
    let start_up =
        if seconds.start_up > 0.0 { format!(", start-up {}", duration(seconds.start_up)) } else { String::new() };
    let kernels = seconds.kernels.map(|kernels| format!("; kernels {}", duration(kernels))).unwrap_or_default();
    facts.fact("Time", format!("{total} (read {read}{start_up}, sample {sample}, search {search}{kernels})"));
}

fn add_pruning(facts: &mut TextTable, pruning: &Pruning) {
    let Pruning { low, high, corner_sum_before, corner_sum_after } = pruning;
    let open = low.iter().zip(high).filter(|(low, high)| low < high).count();
    let left = format!("{} left open", counted(open as u64, "action"));
    facts.fact("Pruned box", if low.len() <= MOST_ROWS { format!("{low:?} to {high:?}, {left}") } else { left });
    let (before, after) = (amount(*corner_sum_before), amount(*corner_sum_after));
    facts.fact("Corner sums", format!("A = {before} before pruning, B = {after} after"));
    let held = if *corner_sum_after >= 0.0 { "held" } else { "did not hold, so its guarantee does not apply" };
    facts.fact("Condition", format!("the paper's condition B ≥ 0 {held}"));
}

fn add_schedule(facts: &mut TextTable, sizes: &PaperSizes) {
    let [theta, theta1, theta2, theta3] = [Some(sizes.theta), Some(sizes.theta1), sizes.theta2, sizes.theta3]
        .map(|sets| sets.map_or("undefined".into(), count));
    facts.fact("Schedule", format!("θ = {theta} sets (θ₁ {theta1}; θ₂ {theta2}; θ₃ {theta3})"));
    let [optimum, eps2, eps3] = [sizes.opt_estimate, sizes.eps2, sizes.eps3].map(amount);
    facts.fact("", format!("from the OPT estimate {optimum}, ε₂ = {eps2} and ε₃ = {eps3}"));
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for section in self.plan().sections(LISTED, Layout::Terminal) {
            if let Some(caption) = section.caption {
                writeln!(f, "{caption} (--out plan.csv saves the whole plan):")?;
            }
            writeln!(f, "{}", section.table)?;
        }
        write_limits(f, &Limits::of([self.solution]))?;
        writeln!(f, "{}", self.money())?;
        let sentences = [self.proof(), self.shortfall()].concat();
        if !sentences.is_empty() {
            writeln!(f, "{}\n", sentences.join("\n"))?;
        }
        let mut facts = TextTable::facts();
        facts.fact("Graph", self.setting.graph.to_string());
        self.add_run_facts(&mut facts);
        write!(f, "{facts}")
    }
}

impl Serialize for Report<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            actions: ActionNames<'a>,
            #[serde(flatten)]
            solution: &'a Solution,
            #[serde(skip_serializing_if = "Option::is_none")]
            versus: Option<&'a Versus>,
            #[serde(skip_serializing_if = "Option::is_none")]
            outcomes: Option<&'a Outcomes>,
            graph: GraphSize,
        }
        let Self { solution, versus, outcomes, .. } = *self;
        Json { actions: ActionNames(self.campaign), solution, versus, outcomes, graph: self.setting.graph }
            .serialize(serializer)
    }
}
