//! The page of one plan. Its top is for a reader who knows customers and money, and nothing of the method.

use super::assumptions::Assumptions;
use super::limits::Limits;
use super::number::{amount, count, counted, forecast, lower_bound, percent, share, upper_bound};
use super::plan::Layout;
use super::{Report, audience, page, printable, prospects, verdict};
use crate::{Curves, Result, Solution};
use minijinja::context;
use minijinja::value::Serde;
use std::path::Path;

/// The funded actions that a page lists for a large campaign.
const LISTED: usize = 10;

/// The funded actions in the list that a reader can unfold.
const FOLDED: usize = 2000;

impl Report<'_> {
    /// The plan as an HTML page. It needs no script and no other file.
    pub fn page(&self, curves: &Curves) -> String {
        let Solution { profit, revenue, revenue_direct, revenue_word_of_mouth, cost, spread, .. } = *self.solution;
        let (low, high) = (lower_bound(self.solution.profit_low), upper_bound(self.solution.profit_high));
        let shortfall = self.solution.certificate.filter(|certificate| !certificate.met);
        let mut facts = self.setting.facts();
        self.add_run_facts(&mut facts);
        shortfall.inspect(|certificate| facts.fact("Ended", verdict::explain(certificate.stopped_by).0));
        let early =
            shortfall.map(|_| "The calculation ended short of the accuracy asked for. What is said here holds.");
        let (limits, outcomes) = (Limits::of([self.solution]), self.outcomes.or(curves.outcomes.as_ref()));
        // A forecast is good for no more digits than one campaign's range, or else than the average's own interval.
        let width =
            outcomes.map_or(0.0, |runs| runs.p95 - runs.p5).max(self.solution.profit_high - self.solution.profit_low);
        let rounded = |value| forecast(value, width);
        // A cost is held against limits that are kept to 1%, so it has a digit more.
        let rounded_cost = |value| forecast(value, width * cost / revenue / 10.0);
        facts.fact(
            "Expected profit",
            format!(
                "{}; {} sure to lie from {low} to {high}, if all that is assumed is exact",
                amount(profit),
                percent(self.options.confidence)
            ),
        );
        let others = [
            (curves.network_blind.as_ref(), "the best plan that ignores the network"),
            (self.versus, "the plan given for comparison"),
        ];
        let compared = others.into_iter().filter_map(|(versus, other)| {
            Some(context! { words => prospects::comparison(versus?, other, rounded), interval => prospects::difference_interval(versus?) })
        });
        let sections = self.plan().sections(LISTED, Layout::Page);
        let folded = self.plan().sections(FOLDED, Layout::Page).pop().filter(|full| Some(full) != sections.last());
        let part = |part: f64| context! { amount => rounded(part), share => share(part / revenue), width => 100.0 * part / revenue };
        let content = context! {
            graph => printable(&self.setting.graph_name),
            solved => self.solution.certificate.is_some(),
            profit => rounded(profit),
            doubts => prospects::doubts(self.campaign),
            confidence => percent(self.options.confidence),
            baseline => (self.solution.revenue_baseline > 0.0).then(|| rounded(self.solution.revenue_baseline)),
            has_discounts => self.campaign.has_discounts(),
            comparisons => compared.collect::<Vec<_>>(),
            near_tie => curves.near_tie.as_ref().map(prospects::near_tie),
            outcomes => outcomes.map(|outcomes| context! {
                runs => counted(outcomes.runs, "time"),
                low => rounded(outcomes.p5),
                median => rounded(outcomes.p50),
                high => rounded(outcomes.p95),
                losses => (outcomes.loss_chance > 0.0).then(|| share(outcomes.loss_chance)),
                spending => prospects::spending(outcomes, self.campaign, &self.solution.plan, rounded_cost),
                chart => Serde(prospects::histogram(outcomes, profit)),
            }),
            limits => Serde(limits.sections()),
            revenue => rounded(revenue),
            cost => if self.campaign.has_discounts() { rounded_cost(cost) } else { amount(cost) },
            cost_terms => self.cost_terms(rounded_cost),
            spread => if spread < 100.0 { amount(spread) } else { forecast(spread, (width * spread / revenue).max(10.0)) },
            customers => counted(self.setting.graph.nodes, "customer"),
            split => (revenue > 0.0).then(|| context! { direct => part(revenue_direct), passed_on => part(revenue_word_of_mouth) }),
            has_default_weights => self.setting.has_default_weights,
            proof => self.proof(),
            warnings => Serde(early.map(String::from).into_iter().chain(self.breaches(&limits)).collect::<Vec<_>>()),
            omissions => curves.omissions(),
            has_worth => self.worth.is_some(),
            targeted => Serde(self.attributes.and_then(|table| audience::targeted(self.campaign, &self.solution.plan, table))),
            sections => Serde(sections),
            folded => Serde(folded),
            curves => Serde(self.charts(&curves.by_action)),
            assumptions => Serde(Assumptions::new(&self.setting, self.campaign, self.options.cost_factor)),
            facts => Serde(facts),
        };
        page::render("plan.html", content)
    }

    /// What a plan that was given does not keep to.
    fn breaches(&self, limits: &Limits) -> Vec<String> {
        let broken = limits.broken().next().map(|first| match limits.broken().count() {
            1 => format!("This plan is over the limit “{}”.", printable(&first.name)),
            all => format!("This plan is over {} limits, among them “{}”.", count(all as u64), printable(&first.name)),
        });
        let short =
            self.solution.plan.iter().zip(self.campaign.min_units()).filter(|&(&units, least)| units < least).count();
        let short =
            (short > 0).then(|| format!("This plan gives too few units to {}.", counted(short as u64, "action")));
        broken.into_iter().chain(short).collect()
    }

    /// Saves [`Self::page`], whole or not at all.
    pub fn save_page(&self, path: &Path, curves: &Curves) -> Result<()> {
        page::save(path, &self.page(curves))
    }
}
