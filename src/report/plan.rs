//! A plan action by action: the tables that are shown, and the one that is saved.

use super::TextTable;
use super::number::{amount, count};
use crate::Result;
use crate::output::{Kind, save_table};
use crate::study::plan::{Family, PricedPlan};
use serde::Serialize;
use std::borrow::Cow;
use std::path::Path;

/// Up to this many actions or families, a table lists them all.
pub(super) const MOST_ROWS: usize = 20;

/// A table with the line that introduces it.
#[derive(PartialEq, Serialize)]
pub(super) struct Section {
    pub caption: Option<String>,
    pub table: TextTable,
}

/// A page has fewer columns, so that they fit a phone.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    Terminal,
    Page,
}

impl PricedPlan<'_> {
    /// Every action of a small campaign. For a large one, its families and at most `entries` funded actions.
    pub(super) fn sections(&self, entries: usize, layout: Layout) -> Vec<Section> {
        let ranked = self.ranked();
        if self.units.len() <= MOST_ROWS {
            let unfunded = (0..self.units.len()).filter(|&action| self.units[action] == 0);
            return vec![Section {
                caption: None,
                table: self.action_table(ranked.into_iter().chain(unfunded), layout),
            }];
        }
        let (families, mut sections) = (self.largest_families(), vec![]);
        if families.len() < self.units.len() {
            sections.push(Section { caption: None, table: self.family_table(&families, layout) });
        }
        if !ranked.is_empty() {
            let (funded, all) = (count(ranked.len() as u64), count(self.units.len() as u64));
            let which = if self.worth.is_some() { "worth most" } else { "that cost most" };
            let caption = Some(match ranked.len() > entries {
                true => format!("The {} {which} of {funded} funded actions", count(entries as u64)),
                false => format!("Funded actions: {funded} of {all}"),
            });
            sections.push(Section { caption, table: self.action_table(ranked.into_iter().take(entries), layout) });
        }
        sections
    }

    /// Discounts are known only for the plan as a whole, so a table of actions has the rest of their cost.
    pub(super) fn cost_heading(&self) -> &'static str {
        if self.campaign.has_discounts() { "cost up front" } else { "cost" }
    }

    fn action_table(&self, actions: impl Iterator<Item = usize>, layout: Layout) -> TextTable {
        let header: &[_] = match layout {
            Layout::Terminal => &["action", "units", "max", "unit cost", self.cost_heading()],
            Layout::Page => &["action", "units", self.cost_heading()],
        };
        let mut table = TextTable::new(header.iter().chain(self.worth.map(|_| &"worth")), 1);
        for action in actions {
            let [units, most] = [self.units, self.campaign.max_units()].map(|units| count(units[action].into()));
            let mut row = vec![self.campaign.name(action).into_owned()];
            match layout {
                Layout::Terminal => row.extend([units, most, amount(self.unit_cost(action))]),
                Layout::Page => row.push(format!("{units}\u{a0}of\u{a0}{most}")),
            }
            row.push(amount(self.cost_of(&[action])));
            row.extend(self.worth.filter(|_| self.units[action] > 0).map(|worth| amount(worth[action])));
            table.push(row);
        }
        table
    }

    fn family_table(&self, families: &[Family], layout: Layout) -> TextTable {
        let mut table = match layout {
            Layout::Terminal => TextTable::new(["family", "actions", "funded", "units", self.cost_heading()], 1),
            Layout::Page => TextTable::new(["kind of action", "funded", "units", self.cost_heading()], 1),
        };
        for (name, actions) in shortened(families) {
            let funded = actions.iter().filter(|&&action| self.units[action] > 0).count();
            let [all, funded, units] = [actions.len() as u64, funded as u64, self.units_of(&actions)].map(count);
            let cost = amount(self.cost_of(&actions));
            match layout {
                Layout::Terminal => table.push([name, all, funded, units, cost]),
                Layout::Page => table.push([name, format!("{funded} of {all}"), units, cost]),
            }
        }
        table
    }

    /// Saves a row for each funded action, in the order of [`Self::ranked`] and with its amounts unrounded.
    pub fn save(&self, path: &Path) -> Result<()> {
        use Kind::{Count, Id, Name, Number};
        let columns = [
            ("action", Name),
            ("units", Count),
            ("unit_cost", Number),
            ("cost", Number),
            ("worth", Number),
            ("node", Id),
            ("segment", Id),
        ];
        let row = |action| {
            [
                self.campaign.name(action).into(),
                u64::from(self.units[action]).into(),
                self.unit_cost(action).into(),
                self.cost_of(&[action]).into(),
                self.worth.map(|worth| worth[action]).into(),
                self.campaign.node_of(action).map(|node| self.campaign.ids().name(node)).into(),
                self.campaign.segment_of(action).map(Cow::from).into(),
            ]
        };
        save_table(path, columns, self.ranked().into_iter().map(row))
    }
}

/// The names and actions of the first families, and then all the others as one.
pub(super) fn shortened(families: &[Family]) -> Vec<(String, Vec<usize>)> {
    let (shown, others) = families.split_at(families.len().min(MOST_ROWS));
    let mut rows: Vec<_> = shown.iter().map(|family| (family.name.clone(), family.actions.clone())).collect();
    if !others.is_empty() {
        let actions = others.iter().flat_map(|family| &family.actions).copied().collect();
        rows.push((format!("({} more)", count(others.len() as u64)), actions));
    }
    rows
}
