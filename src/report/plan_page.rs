//! The page of one plan. Its top is for a reader who knows customers and money, and nothing of the method.

use super::assumptions::Assumptions;
use super::number::{amount, count, counted, lower_bound, percent, share, upper_bound};
use super::plan::Layout;
use super::{Report, page, printable, verdict};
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
        let over_budget = self.budget_notice().map(|notice| format!("Note: {notice}."));
        let sections = self.plan().sections(LISTED, Layout::Page);
        let folded = self.plan().sections(FOLDED, Layout::Page).pop().filter(|full| Some(full) != sections.last());
        let part = |part: f64| context! { amount => amount(part), share => share(part / revenue), width => 100.0 * part / revenue };
        let content = context! {
            graph => printable(&self.setting.graph_name),
            solved => self.solution.certificate.is_some(),
            profit => amount(profit),
            interval => format!("{} sure to lie between {low} and {high}", percent(self.options.confidence)),
            revenue => amount(revenue),
            cost => amount(cost),
            cost_terms => self.cost_terms(),
            spread => if spread < 100.0 { amount(spread) } else { count(spread.round() as u64) },
            customers => counted(self.setting.graph.nodes, "customer"),
            split => (revenue > 0.0).then(|| context! { direct => part(revenue_direct), passed_on => part(revenue_word_of_mouth) }),
            has_default_weights => self.setting.has_default_weights,
            proof => self.proof(),
            warnings => Serde(early.map(String::from).into_iter().chain(over_budget).collect::<Vec<_>>()),
            has_worth => self.worth.is_some(),
            sections => Serde(sections),
            folded => Serde(folded),
            curves => Serde(self.charts(curves)),
            assumptions => Serde(Assumptions::new(&self.setting, self.campaign, self.options.cost_factor)),
            facts => Serde(facts),
        };
        page::render("plan.html", content)
    }

    /// Saves [`Self::page`], whole or not at all.
    pub fn save_page(&self, path: &Path, curves: &Curves) -> Result<()> {
        page::save(path, &self.page(curves))
    }
}
