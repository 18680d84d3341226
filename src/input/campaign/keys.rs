//! The keys of a campaign, and which of them go together. The Python package's campaigns are checked here too.
//!
//! A new key is one of [`TOP`], [`ACTION`] or [`LIMIT`].

use super::document::Item;
use crate::input::number::is_number;
use crate::input::words::{self, quote, some_of};
use crate::{Error, Measure, Result};
use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

/// The keys above the first table.
const TOP: &[&str] =
    &["nodes", "value", "budget", "seed", "id", "keep_unlinked", "sheet", "baseline", "already_won", "influence_range"];

/// Those of an action, with those of its cost apart.
const COSTS: &[&str] = &["unit_cost", "unit_cost_per_node", "unit_discount"];
const ACTION: &[&str] = &["name", "each", "max_units", "rate", "decay", "curve", "min_units", "rate_range"];

const LIMIT: &[&str] = &["name", "actions", "each", "max_cost", "max_units", "max_funded"];

/// The keys whose value, if it is text, is the name of a column of the node table.
const COLUMN_KEYS: &[&str] =
    &["each", "unit_cost_per_node", "rate", "min_units", "unit_discount", "value", "id", "baseline", "already_won"];

/// The keys of which a limit has exactly one.
const MAXIMA: [(&str, Measure); 3] =
    [("max_cost", Measure::Cost), ("max_units", Measure::Units), ("max_funded", Measure::Funded)];

/// The kinds of tables that each start with the line `[[name]]`.
const LISTS: [&str; 2] = ["action", "limit"];

/// This many of the columns that a campaign uses are plenty to tell the table's header by.
const HEADER_NAMES: usize = 16;

fn keys_of(list: &str) -> Vec<&'static str> {
    if list == "action" { [ACTION, COSTS].concat() } else { LIMIT.into() }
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
    let known = [TOP, &LISTS].concat();
    if let Some(stranger) = top.stranger(&known) {
        // A list of `actions` is rather `[[action]]` misspelled than the key of a limit.
        return Err(
            match LISTS.iter().find(|list| stranger.key != "actions" && keys_of(list).contains(&stranger.key)) {
                Some(list) => stranger.error(format!("{} stands outside any {list}", stranger.key), how_to_start(list)),
                None => stranger.unknown(&known),
            },
        );
    }
    check_all(top, "action", check_action).and_then(|()| check_all(top, "limit", check_limit))?;
    if tables(top, "action").next().is_none() {
        return Err(Error::input("the campaign has no action", how_to_start("action")));
    }
    let named = |list| tables(top, list).filter_map(|table| Some((table.get("name")?.as_text()?, table)));
    LISTS.iter().try_for_each(|list| refuse_duplicates(named(*list).map(|(name, table)| (name.into(), table))))?;
    let actions: BTreeSet<_> = named("action").map(|(name, _)| name).collect();
    tables(top, "limit").flat_map(listed_actions).try_for_each(|listed| match listed.text()? {
        name if actions.contains(name) => Ok(()),
        name => Err(listed.error(format!("there is no action {}", quote(name)), offer(name, actions.iter().copied()))),
    })
}

/// The cure for a name that is not among `names`.
pub(super) fn offer<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone) -> String {
    words::offer(name, names.clone(), format!("give one of {}", some_of(names)))
}

/// `check` is whether one table has the keys that it needs, and none that contradict each other.
fn check_all(top: Item, list: &'static str, check: fn(Item) -> Result<()>) -> Result<()> {
    if let Some(other) = top.get(list).filter(|item| item.elements().is_none()) {
        return Err(other.mistyped(&how_to_start(list)));
    }
    let known = keys_of(list);
    tables(top, list).try_for_each(|table| match table.stranger(&known) {
        _ if table.entries().is_none() => Err(table.mistyped(&how_to_start(list))),
        Some(stranger) => Err(misplaced(stranger, list).unwrap_or_else(|| stranger.unknown(&known))),
        None => check(table),
    })
}

/// The error for a key that belongs elsewhere than in this list's tables.
fn misplaced(stranger @ Item { key, .. }: Item, list: &str) -> Option<Error> {
    let cure = match (list, key) {
        ("action", "budget") => {
            "for this action alone, add a [[limit]] with its name in actions and the amount as max_cost; \
             for all actions together, move it above the first [[action]]"
        }
        ("action", "max_cost" | "max_funded") => "put it in a [[limit]] with this action's name in actions",
        ("limit", "budget") => "write max_cost, or for the campaign's own budget move it above the first table",
        ("limit", "min_units") => "put it in an [[action]]",
        _ => {
            let cause = TOP.contains(&key).then(|| format!("{key} is a key of the campaign, not of one {list}"))?;
            return Some(stranger.error(cause, "move it above the first [[action]] or [[limit]]"));
        }
    };
    Some(stranger.error(format!("{key} is not a key of one {list}"), cure))
}

fn check_action(action: Item) -> Result<()> {
    let name = action.need("name", "add name = \"…\"")?.text()?;
    let needs: [(&[_], _, _); 3] = [
        (COSTS, "cost", "give unit_cost, unit_cost_per_node or unit_discount"),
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

fn check_limit(limit: Item) -> Result<()> {
    let (_, max) = maximum(limit)?;
    if max.entries().is_some() && limit.get("each").is_none() {
        let cause = format!("{} is a table by segment, but the limit has no each", max.key);
        return Err(max.error(cause, "name the column of the segments, as in each = \"region\""));
    }
    match limit.get("actions") {
        Some(actions) if listed_actions(limit).is_empty() => {
            Err(actions.error("the limit lists no action", "list some, or leave out actions for all of them"))
        }
        _ => Ok(()),
    }
}

/// What a limit counts, and the most of that.
pub(super) fn maximum(limit: Item) -> Result<(Measure, Item)> {
    let mut given = MAXIMA.into_iter().filter_map(|(key, measure)| Some((measure, limit.get(key)?)));
    match (given.next(), given.next()) {
        (Some(only), None) => Ok(only),
        (Some((_, first)), Some((_, second))) => Err(second
            .error(format!("the limit has both {} and {}", first.key, second.key), "give each a [[limit]] of its own")),
        (None, _) => Err(limit.error("the limit has no maximum", "give max_cost, max_units or max_funded")),
    }
}

/// The names in a limit's `actions`. One name needs no list around it.
pub(super) fn listed_actions(limit: Item) -> Vec<Item> {
    limit.get("actions").map_or(vec![], |actions| actions.elements().map_or(vec![actions], Vec::from_iter))
}

/// Refuses two actions, or two limits, of one name. Each comes with the table that it stems from.
pub(super) fn refuse_duplicates<'a>(names: impl Iterator<Item = (Cow<'a, str>, Item<'a>)>) -> Result<()> {
    let mut seen = HashMap::new();
    for (name, table) in names {
        if let Some(first) = seen.insert(name.clone(), table) {
            let cause = format!("duplicate {} name {}, first on line {}", table.key, quote(&name), first.line());
            return Err(table.error(cause, format!("give each {} its own name", table.key)));
        }
    }
    Ok(())
}

/// The first few distinct column names that the campaign uses, by which the table's header is recognised.
pub(super) fn column_names(top: Item<'_>) -> Vec<&str> {
    let mut names = vec![];
    for table in LISTS.iter().flat_map(|list| tables(top, list)).chain([top]) {
        for name in COLUMN_KEYS.iter().filter_map(|key| table.get(key)?.as_text()) {
            if names.len() < HEADER_NAMES && !name.is_empty() && !is_number(name) && !names.contains(&name) {
                names.push(name);
            }
        }
    }
    if names.is_empty() { vec!["node"] } else { names }
}
