//! Self-contained HTML pages: no script, no outside resource, and every name escaped by the templates.

use super::Report;
use super::number::{amount, counted};
use crate::output::write_whole;
use crate::{Curves, Result};
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, Value, context};
use std::io;
use std::path::Path;

/// The funded actions that a page lists for a large campaign.
const LARGEST_ENTRIES: usize = 10;

/// The funded actions in the list that a reader can unfold.
const FOLDED_ENTRIES: usize = 2000;

/// A name that ends in `.html` turns escaping on.
const TEMPLATES: [(&str, &str); 4] = [
    ("base.html", include_str!("templates/base.html")),
    ("parts.html", include_str!("templates/parts.html")),
    ("plan.html", include_str!("templates/plan.html")),
    ("comparison.html", include_str!("templates/comparison.html")),
];

/// Fills in a template and saves the page.
pub(super) fn save(path: &Path, template: &str, content: Value) -> Result<()> {
    write_whole(path, |file| writeln!(file, "{}", render(template, content).map_err(io::Error::other)?))
}

fn render(template: &str, content: Value) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_global("version", env!("CARGO_PKG_VERSION"));
    for (name, source) in TEMPLATES {
        environment.add_template(name, source)?;
    }
    environment.get_template(template)?.render(content)
}

impl Report<'_> {
    /// Saves the plan as a page. It needs no script and no other file.
    pub fn save_page(&self, path: &Path, curves: &Curves) -> Result<()> {
        let mut facts = self.setting.facts();
        self.add_run_facts(&mut facts);
        let over_budget = self.budget_notice().map(|notice| format!("Note: {notice}."));
        let sections = self.plan().sections(LARGEST_ENTRIES);
        let folded = self.plan().sections(FOLDED_ENTRIES).pop().filter(|full| Some(full) != sections.last());
        let content = context! {
            graph => super::printable(&self.setting.graph_name),
            solved => self.solution.certificate.is_some(),
            profit => amount(self.solution.profit),
            interval => self.interval(),
            revenue => amount(self.solution.revenue),
            cost => amount(self.solution.cost),
            cost_terms => self.cost_terms(),
            spread => amount(self.solution.spread),
            nodes => counted(self.setting.graph.nodes, "node"),
            proof => self.proof(),
            warnings => Serde(self.shortfall().into_iter().chain(over_budget).collect::<Vec<_>>()),
            sections => Serde(sections),
            folded => Serde(folded),
            curves => Serde(self.charts(curves)),
            facts => Serde(facts),
            notices => Serde(&self.setting.notices),
        };
        save(path, "plan.html", content)
    }
}
