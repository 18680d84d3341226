//! Logs of adoptions: a table with a row for each purchase, as a shop or a database exports it.

mod columns;
mod dates;
mod periods;
mod sends;
mod tally;
mod times;

pub use dates::DateOrder;

use super::number::is_number;
use super::source::{BinaryTable, Input};
use super::table::{FileTable, Header, TableRow};
use super::text::FileText;
use super::words::{is_missing, is_total, quote};
use crate::{AdoptionLog, Error, Graph, Result, memory};
use columns::{Columns, NAME_THEM};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use tally::{LeftOut, folded};
use times::{Stamp, Times};

/// Names that tell a log's header from a title, and its sheet from others.
const USUAL_NAMES: [&str; 12] = [
    "campaign",
    "node",
    "time",
    "product",
    "product id",
    "customer",
    "customer id",
    "user",
    "user id",
    "date",
    "order date",
    "timestamp",
];

/// The columns are told from this many first rows.
const SAMPLE_ROWS: usize = 200;

/// The memory that a row may take until the log is built.
const BYTES_A_ROW: usize = 80;

/// How to read a log. The default finds out all that the file tells.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogOptions {
    /// The campaign, the node and the time, or only the last two, by name or by number from 1.
    pub columns: Option<Vec<String>>,
    /// The order of dates such as `03/04/2025`, for a log in which no day is above 12.
    pub date_order: Option<DateOrder>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
}

/// Reads a table with a row for each adoption: a campaign or product (optional), a node of `graph`, and a time.
///
/// Times are numbers or dates. Also returns a notice for each guess, and for each kind of row that is left out.
///
/// ```
/// use profitmax::{Graph, Input, LogOptions};
///
/// let graph = Graph::from_arcs(2, [(0, 1)])?.with_names(["Ann", "Bo"])?;
/// let orders = "Order Date;Customer\n31.01.1970;Bo\n2.1.1970 12:00;Ann\n";
/// let (log, _) = Input::stream("orders", orders.as_bytes()).read_log(&graph, &LogOptions::default())?;
/// assert!(log.adoptions().eq([(0, 0, 1.5), (0, 1, 30.0)]));
/// # Ok::<(), profitmax::Error>(())
/// ```
pub fn read_log(path: &Path, graph: &Graph, options: &LogOptions) -> Result<(AdoptionLog, Vec<String>)> {
    Input::file(path).read_log(graph, options)
}

impl Input<'_> {
    /// Reads a log of adoptions, as [`read_log`] does.
    pub fn read_log(self, graph: &Graph, options: &LogOptions) -> Result<(AdoptionLog, Vec<String>)> {
        let mut input = self;
        input.sheet.clone_from(&options.sheet);
        input.named(|input| read_table(input, graph, options))
    }
}

fn read_table(input: Input, graph: &Graph, options: &LogOptions) -> Result<(AdoptionLog, Vec<String>)> {
    let given = options.columns.iter().flatten().map(String::as_str).filter(|name| !is_number(name));
    let known = Vec::from_iter(given.chain(USUAL_NAMES).collect::<BTreeSet<_>>());
    let text = FileText::open(input, &known, "name the log's with `log_sheet`")?;
    let (delimiter, has_header) = (text.delimiter(), text.table().and_then(BinaryTable::has_header));
    let mut table = FileTable::new(text, if has_header.is_some() { &[] } else { &known }, delimiter)?;
    let looks_headed = || table.first_rows().first().is_none_or(|row| row.is_comment || !starts_the_data(row, options));
    let header = if has_header.unwrap_or_else(looks_headed) { Some(table.take_header()?) } else { None };

    // A campaign or an order may be named like a comment, as `#1001` is.
    let (mut sample, mut row) = (vec![], TableRow::default());
    while sample.len() < SAMPLE_ROWS && table.read_row_keeping(&mut row, |_| true)? {
        sample.push(row.clone());
    }
    let width = header.as_ref().map_or_else(|| sample.first().map_or(0, TableRow::width), |header| header.names.len());
    let (columns, guess) = match (&options.columns, &header) {
        (Some(names), header) => (Columns::given(names, header.as_ref(), width)?, None),
        (None, Some(header)) => Columns::guess(header, &sample, graph).map(|columns| {
            let notice = columns.notice(header);
            (columns, notice)
        })?,
        (None, None) => {
            let cure = format!("start it with one such as campaign,node,time, or {NAME_THEM}, by their numbers");
            return Err(Error::input("the log has no header", cure).at_line(sample.first().map_or(1, |row| row.line)));
        }
    };
    table.need_only(&columns.used(), &[])?;
    let mut rows = Rows::new(graph, columns, header);
    sample.iter().try_for_each(|row| rows.add(&table, row))?;
    while table.read_row_keeping(&mut row, |_| true)? {
        rows.add(&table, &row)?;
    }
    rows.finish(options.date_order, table.notices().chain(guess).collect())
}

/// Whether a table's first row has a time, as no header does. pandas numbers the columns that have no names.
fn starts_the_data(row: &TableRow, options: &LogOptions) -> bool {
    let is_time = |cell: &str| is_number(cell) || dates::parse(cell).is_some();
    let is_numbering = row.cells().zip(0..).all(|(cell, number)| cell.parse() == Ok(number));
    let time = options.columns.as_ref().and_then(|names| names.last()).map(|name| name.parse::<usize>());
    match time {
        _ if is_numbering => false,
        Some(number) => number.is_ok_and(|number| is_time(row.get(number.wrapping_sub(1)))),
        None => row.cells().any(is_time) && !row.cells().any(|cell| USUAL_NAMES.contains(&&*cell.to_lowercase())),
    }
}

/// The rows read so far.
struct Rows<'a> {
    graph: &'a Graph,
    columns: Columns,
    header: Option<Header>,
    campaigns: HashMap<String, u32>,
    /// The campaign and the node of each of `times`, or `None` if the graph lacks the node.
    adopters: Vec<Option<(u32, u32)>>,
    times: Times,
    strangers: LeftOut,
    /// How many rows lack a cell, and the line of the first.
    incomplete: Option<(usize, u64)>,
}

impl<'a> Rows<'a> {
    fn new(graph: &'a Graph, columns: Columns, header: Option<Header>) -> Self {
        let (campaigns, strangers, times) = Default::default();
        Self { graph, columns, header, campaigns, adopters: vec![], times, strangers, incomplete: None }
    }

    fn add(&mut self, table: &FileTable, row: &TableRow) -> Result<()> {
        let (id, time) = (row.get(self.columns.node), row.get(self.columns.time));
        let campaign = self.columns.campaign.map_or("all", |column| row.get(column));
        let (node, stamp) = (self.graph.find(id), Stamp::of(time));
        let is_comment = row.get(0).starts_with(['#', '%']) && !is_missing(row.get(0));
        let is_header = || self.header.as_ref().is_some_and(|header| header.names[self.columns.time] == time);
        let is_timeless = matches!(stamp, Stamp::Blank | Stamp::Other);
        if node.is_none() && (row.cells().any(is_total) || is_timeless && (is_comment || is_header())) {
            return Ok(());
        }
        if [campaign, id].iter().any(|cell| cell.is_empty() || is_missing(cell))
            || !self.times.push(stamp, table, row, self.columns.time, self.columns.clock)?
        {
            self.incomplete.get_or_insert((0, row.line)).0 += 1;
            return Ok(());
        }
        if node.is_none() {
            self.strangers.add(id, row.line);
        }
        let next = self.campaigns.len() as u32;
        let campaign = self
            .campaigns
            .get(campaign)
            .copied()
            .unwrap_or_else(|| *self.campaigns.entry(campaign.into()).or_insert(next));
        self.adopters.push(node.map(|node| (campaign, node)));
        let bytes = self.adopters.len() * BYTES_A_ROW;
        memory::require_growth(bytes - BYTES_A_ROW, bytes, || "the log".into())
    }

    fn finish(self, order: Option<DateOrder>, mut notices: Vec<String>) -> Result<(AdoptionLog, Vec<String>)> {
        if self.adopters.iter().all(Option::is_none) {
            let cure = format!("spell ids as the graph does, or {NAME_THEM}");
            return Err(self.strangers.refusal("the graph has none of the log's adopters", &cure).unwrap_or_else(
                || {
                    Error::input(
                        "the log has no row with all its cells",
                        "check that it is the right file, and no column empty",
                    )
                },
            ));
        }
        let (times, clock) = self.times.finish(order, &mut notices)?;
        let rows = self
            .adopters
            .iter()
            .zip(times)
            .filter_map(|(adopter, time)| adopter.map(|(campaign, node)| (campaign, node, time)));
        let numbered = AdoptionLog::new(self.graph, rows)?;
        let names = self.campaigns.iter().filter(|_| self.columns.campaign.is_some());
        let places =
            names.filter_map(|(name, number)| Some((name.clone(), *numbered.places.get(&number.to_string())?)));
        let log = AdoptionLog { clock, places: places.collect(), ..numbered };
        notices.extend(self.incomplete.map(|(rows, line)| {
            format!(
                "rows of the log that lack a campaign, a node or a time are left out: {rows}, the first in line {line}"
            )
        }));
        notices.extend(lookalikes(&self.campaigns));
        notices.extend(self.strangers.notice("these adopters of the log are not in the graph"));
        Ok((log, notices))
    }
}

/// A notice about the first two campaigns whose names may be one, typed in two ways.
fn lookalikes(campaigns: &HashMap<String, u32>) -> Option<String> {
    let mut names = Vec::from_iter(campaigns);
    names.sort_unstable_by_key(|(_, number)| **number);
    let mut seen = HashMap::new();
    names.into_iter().find_map(|(name, _)| {
        let other = seen.insert(folded(name), name)?;
        Some(format!(
            "{} and {} are read as two campaigns; if they are one, spell them alike",
            quote(other),
            quote(name)
        ))
    })
}
