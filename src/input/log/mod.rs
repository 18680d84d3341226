//! Logs of adoptions: a table with a row for each purchase, as a shop or a database exports it.

mod columns;
mod filter;
mod matching;
mod outliers;
mod periods;
mod sends;
mod times;
mod units;

pub use filter::Condition;

use super::dates::{Date, DateOrder, TimeFormat, is_time};
use super::number::is_number;
use super::source::Input;
use super::table::{Row, RowRef, Table, check_columns};
use super::words::{folded, is_blank, is_tag, quote, twins};
use crate::{AdoptionLog, Error, Graph, Result, memory};
use columns::{Columns, NAME_THEM, part_of_day};
use filter::Filter;
use indexmap::IndexSet;
use matching::{LeftOut, campaign_key};
use std::collections::BTreeSet;
use std::path::Path;
use times::Times;

/// Names that tell a log's header from a title, and its sheet from others.
const USUAL_NAMES: &str =
    "campaign node time product product_id customer customer_id user user_id date order_date timestamp";

/// The memory that a row may take until the log is built.
const BYTES_A_ROW: usize = 128;

/// How to read a log. The default finds out all that the file tells.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogOptions {
    /// The campaign, the node and the time, or only the last two, by name or by number from 1.
    pub columns: Option<Vec<String>>,
    /// Only the rows that meet all of these count. Messages call them `where`.
    pub conditions: Vec<Condition>,
    /// The order of dates such as `03/04/2025`, for a log in which no day is above 12.
    pub date_order: Option<DateOrder>,
    /// How the times are written.
    pub time_format: Option<TimeFormat>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
}

impl LogOptions {
    fn strftime(&self) -> Option<&str> {
        if let Some(TimeFormat::Strftime(format)) = &self.time_format { Some(format) } else { None }
    }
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
    pub fn read_log(mut self, graph: &Graph, options: &LogOptions) -> Result<(AdoptionLog, Vec<String>)> {
        self.sheet.clone_from(&options.sheet);
        self.named(|input| read(input, graph, options))
    }
}

fn read(input: Input, graph: &Graph, options: &LogOptions) -> Result<(AdoptionLog, Vec<String>)> {
    let label = input.label();
    let given = options.columns.iter().flatten().map(String::as_str).filter(|name| !is_number(name));
    let known = Vec::from_iter(given.chain(USUAL_NAMES.split(' ')).collect::<BTreeSet<_>>());
    let mut source = input.open(&known, "name the log's with `log_sheet`")?;
    let mut table = Table::of(&source, &known)?;
    table.rows.first().map_or(Ok(()), check_columns)?;
    // Without a header, a row's length is all that shows a cascade.
    let mut lengths = table.rows.iter().filter(|_| table.known_names == 0).map(|row| (figures(row, graph), row.line));
    let shortest = lengths.clone().min().map_or(usize::MAX, |shortest| shortest.0 + 2).max(6);
    lengths.find(|row| row.0 >= shortest).map_or(Ok(()), |(_, line)| Err(cascades().at_line(line)))?;
    match table.rows.first().filter(|row| !table.has_header().unwrap_or_else(|| is_header(row, &table, options))) {
        Some(first) => source.skip_to(first.line),
        None => table.take_header(&mut source)?,
    }
    let (columns, guess) = match (&options.columns, &table.header) {
        (Some(names), _) => (Columns::given(names, &table)?, None),
        (None, Some(_)) => Columns::guess(&table, graph)?,
        (None, None) => {
            let cure = format!("if each row is one adoption and no cascade, {NAME_THEM}, by their numbers");
            return Err(table.error("the log has no header", cure));
        }
    };
    let used = [columns.campaign, Some(columns.node), Some(columns.time), columns.clock];
    let (mut filter, mut rows, widest) = (Filter::new(&table, options, &used)?, Rows::default(), table.widest());
    source.need_texts(filter.columns().map(Some).chain(used));
    // A campaign or an order may be named like a comment, as `#1001` is.
    let is_data =
        |row: &RowRef| graph.find(row.get(columns.node)).is_some() || is_tag(row.get(0)) && row.length >= widest;
    table.for_each(&mut source, is_data, |row| match graph.find(row.get(columns.node)) {
        _ if table.header.is_none() && row.width() >= (widest + 2).max(6) => Err(cascades()),
        None if table.is_aside(row, columns.node) => Ok(()),
        node if filter.accepts(row)? => rows.add(row, node, &columns),
        _ => Ok(()),
    })?;
    let mut notices = [source.notices(), Vec::from_iter(guess), filter.finish()?].concat();
    let Rows { campaigns, adopters, times: cells, left_out } = rows;

    let (mut times, clock) = cells.read(&table, options, &mut notices)?;
    let placeholders = clock.day().map(|day| cells.blank_placeholders(&mut times, day));
    notices.extend(placeholders.and_then(|rows| rows.notice("the time stands for none")));
    if options.time_format.is_none() {
        cells.check_gaps(&times, clock.day(), &table.key(cells.column))?;
    }
    times.iter_mut().zip(&adopters).for_each(|(time, row)| *time += row.2 * clock.day().unwrap_or(1.0));
    let rows = adopters.iter().zip(&times).filter(|(_, time)| !time.is_nan());
    let mut log = AdoptionLog::new(graph, rows.filter_map(|(row, &time)| Some((row.0, row.1?, time))))?;
    if log.campaigns.is_empty() {
        let empty = Error::input("the log has no row that counts and has all its cells", "check its columns");
        let strangers = left_out.refusal("the log's adopters", &format!(", or {NAME_THEM}"));
        return Err(strangers.unwrap_or_else(|| empty.noting(notices)));
    }
    notices.extend(left_out.notices());
    if let Some([first, second]) = twins(campaigns.iter().map(String::as_str), folded) {
        notices.push(format!("{first} and {second} are read as two campaigns; if they are one, spell them alike"));
    }
    let names = campaigns.into_iter().zip(0..).filter(|(name, _)| !name.is_empty());
    log.places = names.filter_map(|(name, number)| Some((name, *log.places.get(&number.to_string())?))).collect();
    if let Err(Error::Input(error)) = cells.check_last_crowd(&times, &log).map_err(|it| it.in_file(label)) {
        log.last_crowd = Some(error);
    }
    let time_format = options.strftime().map(String::from);
    Ok((AdoptionLog { clock, time_format, date_order: options.date_order, ..log }, notices))
}

/// Whether a table's first row lacks a time, as a header does. pandas numbers the columns that have no names.
fn is_header(row: &Row, table: &Table, options: &LogOptions) -> bool {
    let is_time = |cell: &str| is_number(cell) || Date::of(cell, options.strftime()).is_some();
    let is_numbering = row.cells.iter().zip(0..).all(|(cell, number)| cell.parse() == Ok(number));
    match options.columns.as_ref().and_then(|names| names.last()).map(|name| name.parse::<usize>()) {
        _ if is_numbering => true,
        Some(number) => !number.is_ok_and(|number| is_time(row.get(number.wrapping_sub(1)))),
        None => table.known_names > 0 || !row.cells.iter().any(|cell| is_time(cell)),
    }
}

/// The cells of a row, where one that is a run of nodes and numbers counts as many.
fn figures(row: &Row, graph: &Graph) -> usize {
    let count = |cell: &String| {
        let mut words = cell.split([' ', ',', ';', ':']).filter(|word| !word.is_empty());
        let count = words.clone().count();
        let is_run = count > 1 && words.all(|word| word.parse::<f64>().is_ok() || graph.find(word).is_some());
        if is_run && !is_time(cell) { count } else { 1 }
    };
    row.cells.iter().map(count).sum::<usize>() + row.length - row.width()
}

fn cascades() -> Error {
    let cure = "save it with a row for each adoption, under the header campaign,node,time";
    Error::input("the rows differ in length, as if each were a whole cascade", cure)
}

/// The rows that count so far.
#[derive(Default)]
struct Rows {
    campaigns: IndexSet<String>,
    /// For each of `times`: the campaign, the node if the graph has it, and the time of day from another column.
    adopters: Vec<(u32, Option<u32>, f64)>,
    times: Times,
    left_out: LeftOut,
}

impl Rows {
    fn add(&mut self, row: &RowRef, node: Option<u32>, columns: &Columns) -> Result<()> {
        let (id, name) = (row.get(columns.node), columns.campaign.map(|column| row.get(column)));
        if !self.left_out.admits(row.line, id, node, [name, Some(row.get(columns.time))]) {
            return Ok(());
        }
        let clock = columns.clock.map(|column| row.get(column)).filter(|cell| !is_blank(cell));
        let no_clock = |cell| Error::input(format!("{} is no time of day", quote(cell)), "write one such as 14:05");
        let clock = clock.map_or(Ok(0.0), |cell| part_of_day(cell).ok_or_else(|| no_clock(cell)))?;
        let (name, campaigns) = (name.unwrap_or(""), &mut self.campaigns);
        let campaign =
            campaigns.get_index_of(name).unwrap_or_else(|| campaigns.insert_full(campaign_key(name).into()).0);
        self.adopters.push((campaign as u32, node, clock));
        self.times.push(row, columns.time);
        let bytes = self.adopters.len() * BYTES_A_ROW;
        memory::require_growth(bytes - BYTES_A_ROW, bytes, || "the log".into())
    }
}
