//! Turns the entries of a campaign file into actions, in time that follows their non-zero rates.

use super::columns::Columns;
use super::entry::{Each, Entry, PerNode, Rate};
use crate::campaign::{MAX_ACTIONS, uniform_rates};
use crate::input::text::quote;
use crate::{Campaign, Graph, Result};
use std::collections::HashMap;

/// The most rates above 0 in all actions together. Each takes 12 bytes.
const MAX_RATES: u64 = 2_000_000_000;

/// What the entries of one file are expanded with.
pub(super) struct Expansion<'a> {
    pub graph: &'a Graph,
    pub columns: &'a Columns,
    pub seed: u64,
}

impl Expansion<'_> {
    pub(super) fn campaign(&self, entries: &[Entry]) -> Result<Campaign> {
        self.check_size(entries)?;
        refuse_duplicates(entries.iter().map(|entry| (entry.name, entry)))?;
        let mut campaign = Campaign::new(self.graph);
        for (index, entry) in entries.iter().enumerate() {
            self.add_actions(&mut campaign, index, entry).map_err(|error| entry.item.place(error))?;
        }
        // Distinct entries can share an expanded name only if one has a slash of its own.
        if entries.iter().any(|entry| entry.name.contains('/')) {
            let owners = entries.iter().flat_map(|entry| std::iter::repeat_n(entry, self.action_count(entry)));
            refuse_duplicates(campaign.names().iter().map(String::as_str).zip(owners))?;
        }
        Ok(campaign)
    }

    pub(super) fn number(&self, numbers: PerNode, node: u32) -> f64 {
        match numbers {
            PerNode::Equal(number) => number,
            PerNode::Column(column) => self.columns.numbers[column].get(node),
        }
    }

    /// Refuses a campaign past a limit before memory is taken for it.
    fn check_size(&self, entries: &[Entry]) -> Result<()> {
        let (mut actions, mut rates) = (0, 0);
        for entry in entries {
            actions += self.action_count(entry) as u64;
            rates += self.rate_count(entry) as u64;
            if actions > MAX_ACTIONS as u64 {
                let cause = format!("the campaign is past the limit of {MAX_ACTIONS} actions");
                return Err(entry.item.error(cause, "group the nodes into segments"));
            }
            if rates > MAX_RATES {
                let cause = format!("the campaign is past the limit of {MAX_RATES} rates above 0");
                return Err(entry.item.error(cause, "use fewer actions, or let each reach fewer nodes"));
            }
        }
        Ok(())
    }

    fn action_count(&self, entry: &Entry) -> usize {
        match entry.each {
            Each::Whole => 1,
            Each::Node => self.graph.node_count(),
            Each::Segment(column) => self.columns.segments[column].labels.len(),
        }
    }

    fn rate_count(&self, entry: &Entry) -> usize {
        match entry.rate {
            Rate::Given(PerNode::Equal(0.0)) | Rate::Uniform { high: 0.0, .. } => 0,
            Rate::Given(PerNode::Column(column)) => self.columns.numbers[column].len(),
            _ => self.graph.node_count(),
        }
    }

    /// The rates above 0 of the `index`-th entry, in node order.
    fn rates(&self, index: usize, entry: &Entry) -> Vec<(u32, f64)> {
        let nodes = 0..self.rate_count(entry) as u32;
        match entry.rate {
            Rate::Given(PerNode::Equal(rate)) => nodes.map(|node| (node, rate)).collect(),
            Rate::Given(PerNode::Column(column)) => self.columns.numbers[column].iter().collect(),
            Rate::Uniform { low, high } => {
                nodes.zip(uniform_rates(self.seed, index, low, high)).filter(|pair| pair.1 > 0.0).collect()
            }
        }
    }

    fn add_actions(&self, campaign: &mut Campaign, index: usize, entry: &Entry) -> Result<()> {
        let rates = self.rates(index, entry);
        match entry.each {
            Each::Whole => self.add_action(campaign, entry, entry.name.into(), &rates),
            Each::Node => {
                let labels = (0..self.graph.node_count() as u32).map(|node| self.graph.name(node));
                self.add_family(campaign, entry, labels, &rates, Some)
            }
            Each::Segment(column) => {
                let segments = &self.columns.segments[column];
                self.add_family(campaign, entry, &segments.labels, &segments.arrange(&rates), |node| segments.of(node))
            }
        }
    }

    /// Adds one action for each label. `rates` is ordered by `label_of` its nodes.
    fn add_family(
        &self,
        campaign: &mut Campaign,
        entry: &Entry,
        labels: impl IntoIterator<Item = impl AsRef<str>>,
        mut rates: &[(u32, f64)],
        label_of: impl Fn(u32) -> Option<u32>,
    ) -> Result<()> {
        for (index, label) in (0..).zip(labels) {
            let own;
            (own, rates) = rates.split_at(rates.iter().take_while(|pair| label_of(pair.0) == Some(index)).count());
            self.add_action(campaign, entry, [entry.name, "/", label.as_ref()].concat(), own)?;
        }
        Ok(())
    }

    fn add_action(&self, campaign: &mut Campaign, entry: &Entry, name: String, rates: &[(u32, f64)]) -> Result<()> {
        let per_node = match entry.unit_cost_per_node {
            PerNode::Equal(cost) => cost * rates.len() as f64,
            costs => rates.iter().map(|pair| self.number(costs, pair.0)).sum(),
        };
        campaign.add_action(name, entry.unit_cost + per_node, &entry.response, rates.iter().copied())
    }
}

fn refuse_duplicates<'a>(names: impl Iterator<Item = (&'a str, &'a Entry<'a>)>) -> Result<()> {
    let mut seen = HashMap::new();
    for (name, entry) in names {
        if let Some(first) = seen.insert(name, entry) {
            let cause = format!("duplicate action name {}, first on line {}", quote(name), first.item.line());
            return Err(entry.item.error(cause, "give each action its own name"));
        }
    }
    Ok(())
}
