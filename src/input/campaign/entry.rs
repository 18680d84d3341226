//! One `[[action]]` of a campaign file, checked but not yet expanded.

use super::amounts::refuse_percentage;
use super::document::Item;
use super::nodes::{NodeTable, Quantity};
use crate::input::number::{is_number, is_point_doubtful, two_readings};
use crate::input::words::quote;
use crate::{Error, Response, Result};

pub(super) const ADD_TABLE: &str = "give one as nodes, which in a file is nodes = \"FILE.csv\" at the top";

pub(super) struct Entry<'a> {
    /// Where the entry is in the file.
    pub item: Item<'a>,
    pub name: &'a str,
    pub each: Each,
    pub unit_cost: f64,
    pub unit_cost_per_node: PerNode,
    pub unit_discount: Option<PerNode>,
    pub min_units: Option<(PerNode, Item<'a>)>,
    pub rate: Rate,
    pub response: Response,
}

/// What an entry gives one action for, or a limit holds for.
#[derive(Clone, Copy)]
pub(super) enum Each {
    Whole,
    Node,
    /// The values of a column, by its index in [`NodeColumns::segments`](super::columns::NodeColumns::segments).
    Segment(usize),
}

/// A number for each node.
#[derive(Clone, Copy)]
pub(super) enum PerNode {
    Equal(f64),
    /// An index in [`NodeColumns::numbers`](super::columns::NodeColumns::numbers).
    Column(usize),
}

#[derive(Clone, Copy)]
pub(super) enum Rate {
    Given(PerNode),
    Uniform { low: f64, high: f64 },
}

impl<'a> Entry<'a> {
    /// Reads an entry whose [keys](super::keys) are checked, and asks `table` for the columns that it names.
    pub(super) fn read(item: Item<'a>, table: &mut Option<NodeTable>) -> Result<Self> {
        let each = Each::of(item, table)?;
        Ok(Self {
            item,
            name: item.need("name", "add one")?.text()?,
            each,
            unit_cost: item.get("unit_cost").map_or(Ok(0.0), read_fixed_cost)?,
            unit_cost_per_node: PerNode::under(item, "unit_cost_per_node", Quantity::Money, table)?
                .unwrap_or(PerNode::Equal(0.0)),
            unit_discount: PerNode::under(item, "unit_discount", Quantity::Money, table)?,
            min_units: item.get("min_units").map(|units| read_min_units(units, each, table)).transpose()?,
            rate: read_rate(item.need("rate", "add one")?, table)?,
            response: read_response(item)?,
        })
    }
}

impl Each {
    /// Reads the key `each` of an action or a limit.
    pub(super) fn of(parent: Item, table: &mut Option<NodeTable>) -> Result<Self> {
        let Some(item) = parent.get("each") else { return Ok(Self::Whole) };
        match (item.text()?, table) {
            ("node", _) => Ok(Self::Node),
            (name, Some(table)) => table.want_segments(name).map(Self::Segment).map_err(|error| item.place(error)),
            (name, None) => Err(no_table(item, name)),
        }
    }
}

impl PerNode {
    /// Reads a key that `parent` may have.
    pub(super) fn under<'a>(
        parent: Item<'a>,
        key: &'a str,
        quantity: Quantity,
        table: &mut Option<NodeTable>,
    ) -> Result<Option<Self>> {
        parent.get(key).map(|item| Self::read(item, quantity, table)).transpose()
    }

    /// Reads a number or the name of a column. A column may be named like a number.
    fn read(item: Item, quantity: Quantity, table: &mut Option<NodeTable>) -> Result<Self> {
        match item.as_text() {
            Some(name) if !is_number(name) || table.as_ref().is_some_and(|table| table.has(name)) => {
                let table = table.as_mut().ok_or_else(|| no_table(item, name))?;
                table.want_numbers(item.text()?, quantity).map(Self::Column).map_err(|error| item.place(error))
            }
            _ if quantity == Quantity::Truth => Err(item.mistyped("name a column of yes or no")),
            _ => read_number(item, quantity).map(Self::Equal),
        }
    }
}

pub(super) fn read_number(item: Item, quantity: Quantity) -> Result<f64> {
    let (number, text) = (item.number()?, item.as_text().unwrap_or(item.written()));
    if quantity == Quantity::Money {
        refuse_percentage(text, number, || item.key.into()).map_err(|error| item.place(error))?;
        // A program writes 1.125 as TOML's own number, but no idle zero.
        if is_point_doubtful(text) == Some(true) && (item.as_text().is_some() || text.ends_with('0')) {
            return Err(item.place(two_readings(item.key, text)));
        }
    }
    quantity.check(number, || item.key.into()).map_err(|error| item.place(error))
}

fn read_fixed_cost(item: Item) -> Result<f64> {
    match item.as_text() {
        Some(text) if !is_number(text) => Err(item.mistyped("give a number, or name a column in unit_cost_per_node")),
        _ => read_number(item, Quantity::Money),
    }
}

fn read_min_units<'a>(item: Item<'a>, each: Each, table: &mut Option<NodeTable>) -> Result<(PerNode, Item<'a>)> {
    match (PerNode::read(item, Quantity::Count, table)?, each) {
        (PerNode::Column(_), Each::Whole | Each::Segment(_)) => {
            Err(item.mistyped("give a number; only an action with each = \"node\" takes a column"))
        }
        (units, _) => Ok((units, item)),
    }
}

fn read_rate(item: Item, table: &mut Option<NodeTable>) -> Result<Rate> {
    const FORMS: &str = "give a number, a column name or { uniform = [0, 0.1] }";
    if let Some(stranger) = item.stranger(&["uniform"]) {
        return Err(stranger.unknown(&["uniform"]));
    }
    let range = match item.get("uniform") {
        None if item.entries().is_some() || item.elements().is_some() => return Err(item.mistyped(FORMS)),
        None => return PerNode::read(item, Quantity::Rate, table).map(Rate::Given),
        Some(range) => range,
    };
    let ends = range.elements().into_iter().flatten().map(|end| read_number(end, Quantity::Rate));
    match ends.collect::<Result<Vec<_>>>()?[..] {
        [low, high] if low <= high => Ok(Rate::Uniform { low, high }),
        _ => Err(range.mistyped("give the lowest and then the highest rate, such as [0, 0.1]")),
    }
}

/// Passes the two factors of `influence_range` or `rate_range` to `set`.
pub(super) fn read_range(item: Item, set: impl FnOnce([f64; 2]) -> Result<()>) -> Result<()> {
    match item.elements().into_iter().flatten().map(Item::number).collect::<Result<Vec<_>>>()?[..] {
        [low, high] => set([low, high]).map_err(|error| item.place(error)),
        _ => Err(item.mistyped("give the lowest and the highest factor, such as [0.8, 1.25]")),
    }
}

fn read_response(action: Item) -> Result<Response> {
    if let Some(curve) = action.get("curve") {
        let points = curve.elements().ok_or_else(|| curve.mistyped("give a list such as [0.5, 0.8, 1]"))?;
        let points = points.map(Item::number).collect::<Result<_>>()?;
        return Response::curve(points).map_err(|error| curve.place(error));
    }
    let max_units = action.need("max_units", "add it")?;
    let units =
        u32::try_from(max_units.whole_number()?).map_err(|_| max_units.mistyped("use fewer and larger units"))?;
    let steady = Response::decay(units, 1.0).map_err(|error| max_units.place(error))?;
    let decayed = |decay: Item| Response::decay(units, decay.number()?).map_err(|error| decay.place(error));
    action.get("decay").map_or(Ok(steady), decayed)
}

fn no_table(item: Item, column: &str) -> Error {
    item.error(
        format!("{} names the column {}, but the campaign has no node table", item.key, quote(column)),
        ADD_TABLE,
    )
}
