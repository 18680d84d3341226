//! Which columns of a log hold the campaign, the node and the time, and the same for the tables about it.

use crate::input::dates::{Date, is_time, time_of_day};
use crate::input::number::is_number;
use crate::input::table::Table;
use crate::input::words::{has_word, is_blank, quote, some_of, spaced};
use crate::{Error, Graph, Result};
use std::collections::{HashMap, HashSet};

/// What the name of each column ends in, but for a word of [`KEYS`]. The first is the name that the docs use.
pub(super) const CAMPAIGNS: &str = "campaign product item sku stock asin isbn cascade topic hashtag article promotion offer \
    kampagne produkt artikel";
const NODES: &str = "node customer user client member person adopter buyer account subscriber email kunde kunden";
const TIMES: &str = "time timestamp date datetime ts t when day week month year period at on created datum zeit fecha";

/// Words that only say that a column identifies something, the surest first.
const KEYS: [&str; 12] =
    ["", "id", "key", "code", "number", "nummer", "no", "nr", "name", "title", "description", "category"];

/// Words of a column that is about the customer or the visit, and so is a campaign or a time only if no other is.
const ASIDES: &str = "utm signup birth birthday birthdate dob joined registered registration since";

/// Words of a column that differs between a customer's orders, and is no product.
const DETAILS: &str = "order invoice transaction session quantity qty price amount total status channel source store payment \
    currency device time date";

/// A word of this many letters is also found at the end of a longer one, as in `orderdate`.
const SHORTEST_PART: usize = 4;

pub(super) const NAME_THEM: &str =
    "name the columns with `log_columns = CAMPAIGN,NODE,TIME`, where the campaign may be left out";

pub(super) struct Columns {
    pub campaign: Option<usize>,
    pub node: usize,
    pub time: usize,
    /// One with the time of day, where `time` has only the date.
    pub clock: Option<usize>,
}

impl Columns {
    /// The columns that the user gave, by name or by number from 1.
    pub fn given(names: &[String], table: &Table) -> Result<Self> {
        let column = |name: &String| table.find(name)?.map_or_else(|| table.chosen(name), Ok);
        let (campaign, node, time) = match names.iter().map(column).collect::<Result<Vec<_>>>()?[..] {
            [node, time] if node != time => (None, node, time),
            [campaign, node, time] if node != time && ![node, time].contains(&campaign) => (Some(campaign), node, time),
            _ => return Err(Error::input("the log needs two or three different columns", NAME_THEM)),
        };
        Ok(Self { campaign, node, time, clock: clock_of(table, time) })
    }

    /// The columns by their names, and a notice if there are others. The first rows decide among names that fit alike.
    pub fn guess(table: &Table, graph: &Graph) -> Result<(Self, Option<String>)> {
        let mut finder = Finder::new(table, NAME_THEM);
        let node = finder.take_node(graph)?;
        let time = finder.take_time(|_| true)?.ok_or_else(|| finder.missing("a time"))?;
        let clock = clock_of(table, time);
        finder.taken.extend(clock.map(|clock| ("time of day", Some(clock))));
        let campaign = finder.take("campaign", CAMPAIGNS)?;
        // Without it, all products would be one campaign.
        let could_be_campaign = |&column: &usize| {
            let (mut of_nodes, distinct) = (HashMap::new(), table.below(column).collect::<HashSet<_>>());
            let mut rows = table.rows.iter().filter(|row| !is_blank(row.get(node)));
            !has_word(&table.key(column), DETAILS)
                && 2 * distinct.len() <= table.rows.len()
                && !distinct.iter().any(|cell| is_number(cell) && cell.contains(['.', ',']) || is_time(cell))
                && rows.any(|row| *of_nodes.entry(row.get(node)).or_insert(row.get(column)) != row.get(column))
        };
        if let Some(column) = finder.free().filter(|_| campaign.is_none()).find(could_be_campaign) {
            let [name, node, time] = [column, node, time].map(|column| table.spelling(column));
            let cause = format!("no column is named like a campaign, but {} may be one", table.label(column));
            let cure =
                format!("pass `log_columns = {name},{node},{time}`, or `log_columns = {node},{time}` if it is not");
            return Err(table.error(cause, cure));
        }
        let notice =
            finder.notice().map(|roles| format!("the log is read with {roles}; if not so, pass `log_columns`"));
        Ok((Self { campaign, node, time, clock }, notice))
    }
}

/// The part of a day in a cell, which a spreadsheet may have saved as a fraction.
pub(super) fn part_of_day(cell: &str) -> Option<f64> {
    time_of_day(cell).or_else(|| cell.parse().ok().filter(|part| (0.0..1.0).contains(part)))
}

fn has_clocks(table: &Table, column: usize) -> bool {
    let cells = table.below(column).filter(|cell| !is_blank(cell)).take(100);
    2 * cells.clone().filter_map(part_of_day).count() > cells.count()
}

/// The one column with the time of day, if that of the `time` has only days.
fn clock_of(table: &Table, time: usize) -> Option<usize> {
    let is_day = |cell: &str| match Date::of(cell, None) {
        Some(date) => date.days.iter().any(|days| days.fract() == 0.0),
        None => !is_number(cell) || has_word(&table.key(time), "date day datum") && cell.parse::<u16>().is_ok(),
    };
    let is_named = |column| {
        table.name(column).map_or(table.below(column).any(|it| it.contains(':')), |it| rank(it, TIMES).is_some())
    };
    let mut clocks =
        (0..table.widest()).filter(|&column| column != time && is_named(column) && has_clocks(table, column));
    clocks.next().filter(|_| clocks.next().is_none() && table.below(time).take(100).all(is_day))
}

/// Gives each role the column that fits it best, of those that have no role yet.
pub(super) struct Finder<'a> {
    table: &'a Table,
    /// What to do if no column fits, or several.
    cure: &'a str,
    taken: Vec<(&'a str, Option<usize>)>,
}

impl<'a> Finder<'a> {
    pub fn new(table: &'a Table, cure: &'a str) -> Self {
        Self { table, cure, taken: vec![] }
    }

    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.table.names().len()).filter(|&column| self.taken.iter().all(|role| role.1 != Some(column)))
    }

    /// The column with the least `rank`, if any has one. That is told by its name and its number.
    pub fn take_where<R: Ord>(
        &mut self,
        role: &'a str,
        rank: impl Fn(&str, usize) -> Option<R>,
    ) -> Result<Option<usize>> {
        let names = self.table.names();
        let ranked = Vec::from_iter(self.free().filter_map(|column| Some((column, rank(&names[column], column)?))));
        let least = ranked.iter().map(|column| &column.1).min();
        let best = Vec::from_iter(ranked.iter().filter(|column| Some(&column.1) == least).map(|column| column.0));
        if best.len() > 1 {
            let names = some_of(best.iter().map(|&column| &names[column]));
            return Err(self.table.error(format!("the {role} could be in any of {names}"), self.cure));
        }
        self.taken.push((role, best.first().copied()));
        Ok(best.first().copied())
    }

    /// The column whose name ends in one of `words`.
    pub fn take(&mut self, role: &'a str, words: &str) -> Result<Option<usize>> {
        // An order's item is mostly a number within the order.
        let is_aside = |name: &str| has_word(name, ASIDES) || spaced(name).ends_with("order item id");
        self.take_where(role, |name, _| Some((is_aside(name), rank(name, words)?)))
    }

    /// The column of dates or Unix times, or else one that is named like times. One that `is_likely` goes before other names.
    pub fn take_time(&mut self, is_likely: impl Fn(&str) -> bool) -> Result<Option<usize>> {
        let table = self.table;
        self.take_where("time", |name, column| {
            let (mut cells, rank) = (table.below(column).take(200), rank(name, TIMES));
            let is_stamp = |cell: &str| rank.is_some() && cell.parse::<f64>().is_ok_and(|number| number > 1e7);
            let is_dated = cells.any(|cell| is_stamp(cell) || Date::of(cell, None).is_some() && !is_number(cell));
            let rank = rank.or(is_dated.then_some(Rank::Unnamed))?;
            Some((has_word(name, ASIDES), has_clocks(table, column), !is_dated, !is_likely(name), rank))
        })
    }

    pub fn take_node(&mut self, graph: &Graph) -> Result<usize> {
        let table = self.table;
        let node = self.take_where("customer", |name, column| {
            let rank = rank(name, NODES).or(name.eq_ignore_ascii_case("id").then_some(Rank::Unnamed))?;
            Some((rank == Rank::Unnamed || !table.below(column).any(|id| graph.find(id).is_some()), rank))
        });
        node?.ok_or_else(|| self.missing("a customer or a node"))
    }

    pub fn missing(&self, role: &str) -> Error {
        let cause = format!("no column is named like {role}; the first row has {}", self.table.listed());
        self.table.error(cause, self.cure)
    }

    /// The column of each role in words, if the table has others that could have been meant.
    pub fn notice(&self) -> Option<String> {
        let name = |column: Option<usize>| column.map_or("no column".into(), |column| quote(&self.table.key(column)));
        let roles = Vec::from_iter(self.taken.iter().map(|&(role, column)| format!("{} as the {role}", name(column))));
        let (last, others) = roles.split_last()?;
        self.free().any(|column| self.table.name(column).is_some()).then(|| format!("{} and {last}", others.join(", ")))
    }
}

/// How surely a name stands for a role, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Documented,
    /// Such as `Customer ID`, with the place of its last word in [`KEYS`].
    Whole(usize),
    /// Such as `Billing Customer ID`.
    Part(usize),
    Unnamed,
}

pub(super) fn rank(name: &str, role_words: &str) -> Option<Rank> {
    let name = spaced(name);
    let rank_of = |(place, key): (usize, &str), (order, word): (usize, &str)| {
        let stem = name.strip_suffix(key)?.trim_end();
        let before = stem.strip_suffix(word);
        let is_part = before.is_some_and(|before| before.ends_with(' ') || word.len() >= SHORTEST_PART);
        match before {
            // `stock` alone is what is left on the shelf.
            _ if (word, place) == ("stock", 0) => None,
            Some("") if (place, order) == (0, 0) => Some(Rank::Documented),
            Some("") => Some(Rank::Whole(place)),
            // As in `date of purchase`.
            _ => (is_part || word == "date" && stem.starts_with("date ")).then_some(Rank::Part(place)),
        }
    };
    let words = || role_words.split(' ').enumerate();
    KEYS.into_iter().enumerate().flat_map(|key| words().filter_map(move |word| rank_of(key, word))).min()
}
