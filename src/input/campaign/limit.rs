//! The `[[limit]]` tables of a campaign file, and the limits on actions that they come to.

use super::document::Item;
use super::entry::{Each, Entry, read_number};
use super::expand::Expansion;
use super::keys::{listed_actions, maximum, offer};
use super::nodes::{NodeTable, Quantity};
use super::segments::{Segments, label_key};
use crate::campaign::member_name;
use crate::input::words::{find_node, quote, some_of, trim};
use crate::{Campaign, Error, Measure, Result, memory};
use std::collections::HashMap;
use std::ops::Range;

/// The memory of one segment's limit, with a name of usual length.
const SEGMENT_BYTES: usize = 200;

/// The memory for each action that counts, while a limit is added.
const ACTION_BYTES: usize = 24;

/// The label of the row for the nodes that are in no segment.
const NO_SEGMENT: &str = "(none)";

/// One `[[limit]]`, checked but not yet laid on the actions.
pub(super) struct Limit<'a> {
    item: Item<'a>,
    name: String,
    measure: Measure,
    max: Max<'a>,
    each: Each,
    /// The names of the entries that count. Empty for all.
    actions: Vec<&'a str>,
}

enum Max<'a> {
    Equal(f64),
    /// Each stands under the label of a segment, or the id of a node.
    Listed(Vec<(Item<'a>, f64)>),
}

/// Adds the limits to the campaign that `entries` were expanded to.
pub(super) fn add_all(
    campaign: &mut Campaign,
    limits: &[Limit],
    entries: &[Entry],
    expansion: &Expansion,
) -> Result<()> {
    let spans: HashMap<_, _> = expansion.spans(entries).map(|(entry, actions)| (entry.name, actions)).collect();
    let (all, mut ends) = (0..campaign.action_count(), vec![]);
    for limit in limits {
        let listed = Vec::from_iter(limit.actions.iter().map(|name| spans[name].clone()));
        let counted = if listed.is_empty() { std::slice::from_ref(&all) } else { &listed };
        limit.add_to(campaign, counted, expansion).map_err(|error| limit.item.place(error))?;
        ends.push(campaign.limits().list.len());
    }
    if entries.iter().all(|entry| entry.min_units.is_none()) {
        return Ok(());
    }
    let least = campaign.min_units();
    let uses = campaign.limit_uses(&least, None, |action| campaign.unit_costs()[action] * f64::from(least[action]));
    let Some(first) = uses.iter().position(|limit| limit.is_broken()) else { return Ok(()) };
    let (broken, mut others) = (&uses[first], uses[first + 1..].iter().filter(|limit| limit.is_broken()).peekable());
    let at = if broken.each_node { " at one node" } else { "" };
    let mut cause =
        format!("min_units alone use {}{at}, and limit {} allows {}", broken.used, quote(&broken.name), broken.max);
    if others.peek().is_some() {
        cause += &format!(" (they also break {})", some_of(others.map(|limit| &limit.name)));
    }
    Err(limits[ends.partition_point(|&end| end <= first)].item.error(cause, "raise the limit, or lower min_units"))
}

impl<'a> Limit<'a> {
    /// Reads a limit whose [keys](super::keys) are checked, and asks `table` for the column that it names.
    pub(super) fn read(item: Item<'a>, table: &mut Option<NodeTable>) -> Result<Self> {
        let ((measure, max), each) = (maximum(item)?, Each::of(item, table)?);
        let number = |max| read_number(max, if measure == Measure::Cost { Quantity::Money } else { Quantity::Count });
        let max = match max.entries() {
            Some(entries) => Max::Listed(entries.map(|entry| Ok((entry, number(entry)?))).collect::<Result<_>>()?),
            None => Max::Equal(number(max)?),
        };
        let mut actions = listed_actions(item).into_iter().map(Item::text).collect::<Result<Vec<_>>>()?;
        let name = match item.get("name") {
            Some(name) => name.text()?.into(),
            None => default_name(measure, &actions, item.get("each").and_then(Item::as_text)),
        };
        actions.sort_unstable();
        actions.dedup();
        Ok(Self { item, name, measure, max, each, actions })
    }

    fn add_to(&self, campaign: &mut Campaign, spans: &[Range<usize>], expansion: &Expansion) -> Result<()> {
        let (actions, count) = (spans.iter().cloned().flatten(), spans.iter().map(Range::len).sum::<usize>());
        memory::require((ACTION_BYTES * count) as u64, || format!("a limit on {count} actions"))?;
        match (self.each, &self.max) {
            (Each::Segment(column), _) => self.add_for_segments(campaign, actions, &expansion.columns.segments[column]),
            (Each::Whole, &Max::Equal(max)) => campaign.add_limit(&self.name, self.measure, max, actions),
            // Only a limit with `each` has a table, and an empty one limits nothing.
            (_, Max::Listed(listed)) if listed.is_empty() => Ok(()),
            _ => {
                let graph = expansion.graph;
                let maxima = self.maxima(graph.node_count(), |id| Ok(find_node(graph, id, "")? as usize))?;
                campaign.add_limit_per_node(&self.name, self.measure, |node| maxima[node as usize], actions)
            }
        }
    }

    fn add_for_segments(
        &self,
        campaign: &mut Campaign,
        actions: impl Iterator<Item = usize>,
        segments: &Segments,
    ) -> Result<()> {
        let count = segments.labels.len() + 1;
        memory::require((SEGMENT_BYTES * count) as u64, || format!("a limit for each of {count} segments"))?;
        let labels = || segments.labels.iter().map(String::as_str).chain([NO_SEGMENT]);
        let mut places: HashMap<_, _> = ["", NO_SEGMENT].map(|label| (label.into(), count - 1)).into();
        places.extend(segments.labels.iter().map(|label| label_key(label)).zip(0..));
        let maxima = self.maxima(count, |label| {
            let unknown =
                || Error::input(format!("no node is in the segment {}", quote(label)), offer(label, labels()));
            places.get(&label_key(label)).copied().ok_or_else(unknown)
        })?;
        let mut members = vec![vec![]; count];
        for action in actions.filter(|&action| !campaign.reach(action).nodes.is_empty()) {
            members[self.segment_of(campaign, action, segments)?.map_or(count - 1, |own| own as usize)].push(action);
        }
        members.pop_if(|of_none| of_none.is_empty());
        for ((label, max), members) in labels().zip(maxima).zip(members).filter(|((_, max), _)| max.is_finite()) {
            campaign.add_limit(member_name(&self.name, label), self.measure, max, members)?;
        }
        Ok(())
    }

    /// The most for each of `count` segments or nodes, which is infinite for one that a table leaves out.
    fn maxima(&self, count: usize, find: impl Fn(&str) -> Result<usize>) -> Result<Vec<f64>> {
        let listed = match &self.max {
            Max::Equal(max) => return Ok(vec![*max; count]),
            Max::Listed(listed) => listed,
        };
        let mut maxima = vec![f64::INFINITY; count];
        for &(item, max) in listed {
            let place = find(trim(item.key)).map_err(|error| item.place(error))?;
            if std::mem::replace(&mut maxima[place], max).is_finite() {
                return Err(item.error(format!("the limit has two numbers for {}", quote(item.key)), "give one"));
            }
        }
        Ok(maxima)
    }

    /// The one segment in which the nodes of an action lie. `None` if it reaches only nodes that are in none.
    fn segment_of(&self, campaign: &Campaign, action: usize, segments: &Segments) -> Result<Option<u32>> {
        let mut of_nodes = campaign.reach(action).nodes.iter().map(|&node| segments.of(node));
        let first = of_nodes.next().flatten();
        let Some(other) = of_nodes.find(|&other| other != first) else { return Ok(first) };
        let [first, other] = [first, other].map(|segment| {
            segment.map_or("nodes in no segment".into(), |place| quote(&segments.labels[place as usize]))
        });
        let (limit, action) = (quote(&self.name), quote(&campaign.name(action)));
        Err(Error::input(
            format!("limit {limit} holds for each segment, but action {action} reaches both {first} and {other}"),
            "give the action the limit's each, or list only other actions in the limit",
        ))
    }
}

/// Such as `cost of mail + call by region`.
fn default_name(measure: Measure, actions: &[&str], each: Option<&str>) -> String {
    let (actions, of) = (actions.join(" + "), if actions.is_empty() { "" } else { " of " });
    let counted = match measure {
        Measure::Cost => format!("cost{of}{actions}"),
        Measure::Units => format!("units{of}{actions}"),
        Measure::Funded => format!("funded {}", if actions.is_empty() { "actions" } else { &actions }),
    };
    counted + &each.map(|each| format!(" by {each}")).unwrap_or_default()
}
