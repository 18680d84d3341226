//! The keys of a campaign, and which of them go together. The Python package's campaigns are checked here too.
//!
//! A new key is a row of [`TOP`] or of [`ACTION`], and a new kind of table such as `[[action]]` is a row of [`LISTS`].

use super::document::Item;
use crate::input::number::is_number;
use crate::input::words::quote;
use crate::{Error, Result};
use std::borrow::Cow;
use std::collections::HashMap;

/// What a key's value is, if it is text.
#[derive(Clone, Copy, PartialEq)]
enum Text {
    Plain,
    /// The name of a column of the node table.
    Column,
}

type Keys = &'static [(&'static str, Text)];

/// The keys above the first table.
const TOP: Keys = &[
    ("nodes", Text::Plain),
    ("value", Text::Column),
    ("budget", Text::Plain),
    ("seed", Text::Plain),
    ("id", Text::Column),
    ("keep_unlinked", Text::Plain),
    ("sheet", Text::Plain),
];

const ACTION: Keys = &[
    ("name", Text::Plain),
    ("each", Text::Column),
    ("unit_cost", Text::Plain),
    ("unit_cost_per_node", Text::Column),
    ("max_units", Text::Plain),
    ("rate", Text::Column),
    ("decay", Text::Plain),
    ("curve", Text::Plain),
];

/// Tables that each start with the line `[[name]]`.
struct List {
    name: &'static str,
    keys: Keys,
    /// Checks that one table has the keys that it needs, and none that contradict each other.
    check: fn(Item) -> Result<()>,
}

const LISTS: &[List] = &[List { name: "action", keys: ACTION, check: check_action }];

/// This many of the columns that a campaign uses are plenty to tell the table's header by.
const HEADER_NAMES: usize = 16;

fn names(keys: Keys) -> Vec<&'static str> {
    keys.iter().map(|key| key.0).collect()
}

fn how_to_start(list: &str) -> String {
    format!("start each {list} with the line [[{list}]]")
}

/// The tables of one of the [`LISTS`].
pub(super) fn tables<'a>(top: Item<'a>, list: &'static str) -> impl Iterator<Item = Item<'a>> {
    top.get(list).and_then(Item::elements).into_iter().flatten()
}

/// Checks all that needs neither the node table nor the graph, apart from the ranges of values.
pub(super) fn check(top: Item) -> Result<()> {
    let known = [names(TOP), LISTS.iter().map(|list| list.name).collect()].concat();
    if let Some(stranger) = top.stranger(&known) {
        return Err(match LISTS.iter().find(|list| names(list.keys).contains(&stranger.key)) {
            Some(List { name, .. }) => {
                stranger.error(format!("{} stands outside any {name}", stranger.key), how_to_start(name))
            }
            None => stranger.unknown(&known),
        });
    }
    LISTS.iter().try_for_each(|list| list.check_all(top))?;
    if tables(top, "action").next().is_none() {
        return Err(Error::input("the campaign has no action", how_to_start("action")));
    }
    refuse_duplicates(tables(top, "action").filter_map(|action| Some((action.get("name")?.as_text()?.into(), action))))
}

impl List {
    fn check_all(&self, top: Item) -> Result<()> {
        let (name, known) = (self.name, names(self.keys));
        if let Some(other) = top.get(name).filter(|list| list.elements().is_none()) {
            return Err(other.mistyped(&how_to_start(name)));
        }
        tables(top, name).try_for_each(|table| match table.stranger(&known) {
            _ if table.entries().is_none() => Err(table.mistyped(&how_to_start(name))),
            Some(stranger) if names(TOP).contains(&stranger.key) => {
                let cause = format!("{} is a key of the campaign, not of one {name}", stranger.key);
                Err(stranger.error(cause, format!("move it above the first [[{name}]]")))
            }
            Some(stranger) => Err(stranger.unknown(&known)),
            None => (self.check)(table),
        })
    }
}

fn check_action(action: Item) -> Result<()> {
    let name = action.need("name", "add name = \"…\"")?.text()?;
    let needs: [(&[_], _, _); 3] = [
        (&["unit_cost", "unit_cost_per_node"], "cost", "give unit_cost, unit_cost_per_node or both"),
        (&["rate"], "rate", "give the chance that one unit seeds a node"),
        (&["max_units", "curve"], "max_units", "give max_units or a curve"),
    ];
    if let Some((_, what, cure)) = needs.iter().find(|need| need.0.iter().all(|key| action.get(key).is_none())) {
        return Err(action.error(format!("action {} has no {what}", quote(name)), *cure));
    }
    match action.get("curve").and(action.get("max_units").or(action.get("decay"))) {
        Some(other) => Err(other.error(
            format!("the action has both a curve and {}", other.key),
            "a curve replaces max_units and decay: remove one or the other",
        )),
        None => Ok(()),
    }
}

/// Refuses two actions of one name. Each comes with the table that it stems from.
pub(super) fn refuse_duplicates<'a>(names: impl Iterator<Item = (Cow<'a, str>, Item<'a>)>) -> Result<()> {
    let mut seen = HashMap::new();
    for (name, table) in names {
        if let Some(first) = seen.insert(name.clone(), table) {
            let cause = format!("duplicate action name {}, first on line {}", quote(&name), first.line());
            return Err(table.error(cause, "give each action its own name"));
        }
    }
    Ok(())
}

/// The first few distinct column names that the campaign uses, by which the table's header is recognised.
pub(super) fn column_names(top: Item<'_>) -> Vec<&str> {
    let listed = LISTS.iter().flat_map(|list| tables(top, list.name).map(|table| (table, list.keys)));
    let mut names = vec![];
    for (table, keys) in listed.chain([(top, TOP)]) {
        for name in keys.iter().filter(|key| key.1 == Text::Column).filter_map(|key| table.get(key.0)?.as_text()) {
            if names.len() < HEADER_NAMES && !name.is_empty() && !is_number(name) && !names.contains(&name) {
                names.push(name);
            }
        }
    }
    if names.is_empty() { vec!["node"] } else { names }
}
