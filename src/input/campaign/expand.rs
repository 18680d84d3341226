//! Turns the entries of a campaign file into actions, in time that follows their non-zero rates.

use super::columns::NodeColumns;
use super::entry::{Each, Entry, PerNode, Rate, read_range};
use super::keys::refuse_duplicates;
use crate::campaign::{NODE_ACTION_BYTES, RATE_BYTES, check_action_count, uniform_rates};
use crate::input::words::quote;
use crate::{Campaign, Graph, Result, memory};
use std::collections::HashSet;
use std::ops::Range;

/// The most rates above 0 in all actions together.
const MAX_RATES: u64 = 2_000_000_000;

/// The memory of an action that has a list of rates and a name of usual length.
const ACTION_BYTES: u64 = 80;

/// The memory for each node while one entry is expanded: two lists of `(node, rate)`.
const SCRATCH_BYTES: u64 = 32;

/// What the entries of one file are expanded with.
pub(super) struct Expansion<'a> {
    pub graph: &'a Graph,
    pub columns: &'a NodeColumns,
    pub seed: u64,
    pub already_won: Option<PerNode>,
}

impl Expansion<'_> {
    pub(super) fn campaign(&self, entries: &[Entry]) -> Result<Campaign> {
        self.check_size(entries)?;
        let mut campaign = Campaign::new(self.graph);
        for (index, entry) in entries.iter().enumerate() {
            self.add_actions(&mut campaign, index, entry).map_err(|error| entry.item.place(error))?;
        }
        self.refuse_expanded_duplicates(&campaign, entries)?;
        self.set_min_units(&mut campaign, entries)?;
        for (entry, actions) in self.spans(entries) {
            if let Some(item) = entry.item.get("rate_range") {
                read_range(item, |range| campaign.set_rate_range(actions.clone(), range))?;
            }
            if let Some(discounts) = entry.unit_discount {
                campaign.set_unit_discounts(actions, self.by_node(discounts)?)?;
            }
        }
        Ok(campaign)
    }

    /// Refuses two discounts for one customer, at the later of their entries. The limits must be there already.
    pub(super) fn check_discounts(&self, campaign: &mut Campaign, entries: &[Entry]) -> Result<()> {
        let mut spans = Vec::from_iter(self.spans(entries).filter(|(entry, _)| entry.unit_discount.is_some()));
        let mut clash = if spans.len() > 1 { campaign.check_discounts() } else { Ok(()) };
        // The entry at fault is the one without whose discounts, and those below it, no clash is left.
        while let (Err(error), Some((entry, actions))) = (clash, spans.pop()) {
            campaign.set_unit_discounts(actions, self.by_node(PerNode::Equal(0.0))?)?;
            clash = campaign.check_discounts();
            if clash.is_ok() {
                return Err(entry.item.place(error));
            }
        }
        Ok(())
    }

    /// Each entry with the numbers of its actions.
    pub(super) fn spans<'e, 'i>(
        &self,
        entries: &'e [Entry<'i>],
    ) -> impl Iterator<Item = (&'e Entry<'i>, Range<usize>)> {
        entries.iter().scan(0, |end, entry| {
            let first = std::mem::replace(end, *end + self.action_count(entry));
            Some((entry, first..*end))
        })
    }

    fn set_min_units(&self, campaign: &mut Campaign, entries: &[Entry]) -> Result<()> {
        if entries.iter().all(|entry| entry.min_units.is_none()) {
            return Ok(());
        }
        let mut plan = vec![0; campaign.action_count()];
        for (entry, actions) in self.spans(entries) {
            let (Some((min_units, item)), most) = (entry.min_units, entry.response.max_units()) else { continue };
            for (node, action) in (0..).zip(actions) {
                let units = self.number(min_units, node);
                if units > most.into() {
                    let cause = format!("action {} has the min_units {units}", quote(&campaign.name(action)));
                    return Err(item.error(cause, format!("give at most its max_units, {most}")));
                }
                plan[action] = units as u32;
            }
        }
        campaign.set_min_units(plan)
    }

    /// Two entries can share an expanded name only if one is named like a member of the other: `ad/b` and `ad`.
    fn refuse_expanded_duplicates(&self, campaign: &Campaign, entries: &[Entry]) -> Result<()> {
        let names: HashSet<_> = entries.iter().map(|entry| entry.name).collect();
        let stems = names.iter().flat_map(|&name| name.match_indices('/').map(move |(at, _)| [name, &name[..at]]));
        let suspects: HashSet<_> = stems.filter(|[_, stem]| names.contains(stem)).flatten().collect();
        let spans = self.spans(entries).filter(|(entry, _)| suspects.contains(entry.name));
        refuse_duplicates(spans.flat_map(|(entry, span)| span.map(|action| (campaign.name(action), entry.item))))
    }

    /// The number of every node, in node order.
    pub(super) fn by_node(&self, numbers: PerNode) -> Result<Vec<f64>> {
        let nodes = self.graph.node_count();
        memory::require((nodes * size_of::<f64>()) as u64, || format!("a number for each of {nodes} nodes"))?;
        Ok((0..nodes as u32).map(|node| self.number(numbers, node)).collect())
    }

    pub(super) fn is_won(&self, node: u32) -> bool {
        self.already_won.is_some_and(|marks| self.number(marks, node) != 0.0)
    }

    fn number(&self, numbers: PerNode, node: u32) -> f64 {
        match numbers {
            PerNode::Equal(number) => number,
            PerNode::Column(column) => self.columns.numbers[column].get(node),
        }
    }

    /// Refuses a campaign past a limit, or past the free memory, before any is taken for it.
    fn check_size(&self, entries: &[Entry]) -> Result<()> {
        let (mut actions, mut rates, mut bytes, mut scratch) = (0, 0, 0, 0);
        for entry in entries {
            let (own_actions, own_rates) = (self.action_count(entry), self.rate_count(entry) as u64);
            actions += own_actions;
            rates += own_rates;
            check_action_count(actions).map_err(|error| entry.item.place(error))?;
            if rates > MAX_RATES {
                let cause = format!("the campaign is past the limit of {MAX_RATES} rates above 0");
                return Err(entry.item.error(cause, "use fewer actions, or let each reach fewer nodes"));
            }
            if let Each::Node = entry.each {
                bytes += NODE_ACTION_BYTES * own_actions as u64;
            } else {
                bytes += ACTION_BYTES * own_actions as u64 + RATE_BYTES * own_rates;
                scratch = scratch.max(SCRATCH_BYTES * own_rates);
            }
        }
        memory::require(bytes + scratch, || format!("a campaign of {actions} actions and {rates} rates"))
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
    fn rates(&self, index: usize, entry: &Entry) -> Box<dyn Iterator<Item = (u32, f64)> + '_> {
        let nodes = 0..self.rate_count(entry) as u32;
        match entry.rate {
            Rate::Given(PerNode::Equal(rate)) => Box::new(nodes.map(move |node| (node, rate))),
            Rate::Given(PerNode::Column(column)) => Box::new(self.columns.numbers[column].iter()),
            Rate::Uniform { low, high } => {
                Box::new(nodes.zip(uniform_rates(self.seed, index, low, high)).filter(|pair| pair.1 > 0.0))
            }
        }
    }

    fn add_actions(&self, campaign: &mut Campaign, index: usize, entry: &Entry) -> Result<()> {
        let (name, response) = (entry.name, &entry.response);
        match entry.each {
            Each::Whole => {
                let rates: Vec<_> = self.rates(index, entry).collect();
                campaign.add_action(name, self.unit_cost(entry, &rates), response, rates)
            }
            Each::Node => {
                let (mut rate_for_cost, rate) = (self.rate_in_turn(index, entry), self.rate_in_turn(index, entry));
                let unit_cost = |node| match rate_for_cost(node) {
                    0.0 => entry.unit_cost,
                    rate => self.unit_cost(entry, &[(node, rate)]),
                };
                campaign.add_action_per_node(name, unit_cost, response, rate)
            }
            Each::Segment(column) => {
                let segments = &self.columns.segments[column];
                let (rates, starts) = segments.arrange(&self.rates(index, entry).collect::<Vec<_>>());
                let actions = segments.labels.iter().zip(starts.windows(2)).map(|(label, span)| {
                    let own = &rates[span[0]..span[1]];
                    (label.as_str(), self.unit_cost(entry, own), own)
                });
                campaign.add_action_per_segment(name, response, actions)
            }
        }
    }

    /// The rate of every node, for a caller that asks in node order.
    fn rate_in_turn(&self, index: usize, entry: &Entry) -> impl FnMut(u32) -> f64 {
        let mut rates = self.rates(index, entry).peekable();
        move |node| rates.next_if(|pair| pair.0 == node).map_or(0.0, |pair| pair.1)
    }

    /// The cost of one unit of an action with these rates above 0. Nothing is sent to those already won.
    fn unit_cost(&self, entry: &Entry, rates: &[(u32, f64)]) -> f64 {
        let reached = rates.iter().map(|pair| pair.0).filter(|&node| !self.is_won(node));
        let per_node = match entry.unit_cost_per_node {
            PerNode::Equal(cost) => cost * reached.count() as f64,
            costs => reached.map(|node| self.number(costs, node)).sum(),
        };
        entry.unit_cost + per_node
    }
}
