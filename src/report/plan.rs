//! A plan action by action: its tables and its CSV.

use super::number::{amount, count};
use super::{TextTable, csv_text};
use crate::study::plan::{Family, PricedPlan};
use serde::Serialize;
use std::io::{self, Write};

/// Up to this many actions or families, a table lists them all.
pub(super) const MOST_ROWS: usize = 20;

/// A table with the line that introduces it.
#[derive(PartialEq, Serialize)]
pub(super) struct Section {
    pub caption: Option<String>,
    pub table: TextTable,
}

impl PricedPlan<'_> {
    /// Every action of a small campaign. For a large one, its families and at most `entries` funded actions.
    pub(super) fn sections(&self, entries: usize) -> Vec<Section> {
        if self.units.len() <= MOST_ROWS {
            return vec![Section { caption: None, table: self.action_table(0..self.units.len()) }];
        }
        let (families, largest) = (self.largest_families(), self.largest());
        let mut sections = vec![];
        if families.len() < self.units.len() {
            sections.push(Section { caption: None, table: self.family_table(&families) });
        }
        if !largest.is_empty() {
            let (funded, all) = (count(largest.len() as u64), count(self.units.len() as u64));
            let caption = Some(match largest.len() > entries {
                true => format!("The {} largest of {funded} funded actions", count(entries as u64)),
                false => format!("Funded actions: {funded} of {all}"),
            });
            sections.push(Section { caption, table: self.action_table(largest.into_iter().take(entries)) });
        }
        sections
    }

    fn action_table(&self, actions: impl Iterator<Item = usize>) -> TextTable {
        let mut table = TextTable::new(["action", "units", "max", "unit cost", "cost"], 1);
        for action in actions {
            table.push([
                self.campaign.name(action).into_owned(),
                count(self.units[action].into()),
                count(self.campaign.max_units()[action].into()),
                amount(self.unit_cost(action)),
                amount(self.cost_of(&[action])),
            ]);
        }
        table
    }

    fn family_table(&self, families: &[Family]) -> TextTable {
        let mut table = TextTable::new(["family", "actions", "funded", "units", "cost"], 1);
        for (name, actions) in shortened(families) {
            let funded = actions.iter().filter(|&&action| self.units[action] > 0).count();
            let counts = [actions.len() as u64, funded as u64, self.units_of(&actions)].map(count);
            table.push([name].into_iter().chain(counts).chain([amount(self.cost_of(&actions))]));
        }
        table
    }

    /// One row for each funded action, with its costs unrounded.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "action,units,unit_cost,cost")?;
        for action in self.funded() {
            let name = csv_text(&self.campaign.name(action));
            writeln!(out, "{name},{},{},{}", self.units[action], self.unit_cost(action), self.cost_of(&[action]))?;
        }
        Ok(())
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
