//! Logs of adoptions: a table with a row for each purchase, as a shop or a database exports it.

mod campaigns;
mod columns;
mod filter;
mod outliers;
mod periods;
mod sends;
mod times;
mod units;

pub use filter::Condition;

use super::dates::{Date, DateOrder, TimeFormat, is_time};
use super::number::is_number;
use super::source::Input;
use super::table::{Row, RowRef, Table};
use super::tally::Tally;
use super::words::{folded, is_blank, is_tag, quote, twins};
use crate::{AdoptionLog, Error, Graph, InputError, Result, memory};
use campaigns::campaign_key;
use columns::{Columns, NAME_THEM, part_of_day};
use filter::Filter;
use std::collections::{BTreeSet, HashMap};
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
    let used =
        Vec::from_iter([columns.campaign, Some(columns.node), Some(columns.time), columns.clock].into_iter().flatten());
    let needed = Vec::from_iter(Filter::new(&table, options, &used)?.columns().chain(used.clone()));
    table.needed = needed.into_iter().map(|column| (column, false)).collect();
    let (mut filter, mut rows, widest) = (Filter::new(&table, options, &used)?, Rows::default(), table.widest());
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
    let mut log = rows.finish(graph, &table, options, &mut notices)?;
    log.last_crowd = log.last_crowd.map(|error| InputError { file: Some(label), ..error });
    Ok((log, notices))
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
        if count > 1 && words.all(|word| word.parse::<f64>().is_ok() || graph.find(word).is_some()) && !is_time(cell) {
            count
        } else {
            1
        }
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
    /// The number of each campaign, in the order in which they came.
    campaigns: HashMap<String, u32>,
    /// For each of `times`: the campaign, the node if the graph has it, and the time of day from another column.
    adopters: Vec<(u32, Option<u32>, f64)>,
    times: Times,
    strangers: Tally,
    incomplete: Tally,
}

impl Rows {
    fn add(&mut self, row: &RowRef, node: Option<u32>, columns: &Columns) -> Result<()> {
        let (id, name) = (row.get(columns.node), columns.campaign.map(|column| row.get(column)));
        let cells = [name, node.is_none().then_some(id), Some(row.get(columns.time))];
        if let Some(blank) = cells.into_iter().flatten().find(|cell| is_blank(cell)) {
            self.incomplete.add(row.line, blank);
            return Ok(());
        }
        if node.is_none() {
            self.strangers.add(row.line, id);
        }
        let clock = columns.clock.map(|column| row.get(column)).filter(|cell| !is_blank(cell));
        let no_clock = |cell| Error::input(format!("{} is no time of day", quote(cell)), "write one such as 14:05");
        let clock = clock.map_or(Ok(0.0), |cell| part_of_day(cell).ok_or_else(|| no_clock(cell)))?;
        let (key, next) = (campaign_key(name.unwrap_or("")), self.campaigns.len() as u32);
        let campaign =
            self.campaigns.get(&*key).copied().unwrap_or_else(|| *self.campaigns.entry(key.into()).or_insert(next));
        self.adopters.push((campaign, node, clock));
        self.times.push(row, columns.time);
        let bytes = self.adopters.len() * BYTES_A_ROW;
        memory::require_growth(bytes - BYTES_A_ROW, bytes, || "the log".into())
    }

    fn finish(
        self,
        graph: &Graph,
        table: &Table,
        options: &LogOptions,
        notices: &mut Vec<String>,
    ) -> Result<AdoptionLog> {
        let (mut times, clock) = self.times.read(table, options, notices)?;
        if let Some(day) = clock.day() {
            notices.extend(
                outliers::blank_placeholders(&self.times, &mut times, day).notice("their time stands for none"),
            );
        }
        if options.time_format.is_none() {
            outliers::check_gaps(&self.times, &times, clock.day(), table)?;
        }
        times.iter_mut().zip(&self.adopters).for_each(|(time, row)| *time += row.2 * clock.day().unwrap_or(1.0));
        let rows = self.adopters.iter().zip(&times).filter(|(_, time)| !time.is_nan());
        let mut log = AdoptionLog::new(graph, rows.filter_map(|(row, &time)| Some((row.0, row.1?, time))))?;
        if log.campaigns.is_empty() {
            return Err(match self.strangers.first() {
                Some((line, id)) => {
                    let cause = format!("the graph has none of the log's adopters, such as {id}");
                    Error::input(cause, format!("spell ids as the graph does, or {NAME_THEM}")).at_line(line)
                }
                None => Error::input(
                    "the log has no row that counts and has all its cells",
                    "check its columns, and any `where`",
                )
                .noting(notices),
            });
        }
        let mut names = Vec::from_iter(self.campaigns.into_iter().filter(|(name, _)| !name.is_empty()));
        names.sort_unstable_by_key(|(_, number)| *number);
        notices.extend(self.incomplete.notice("a campaign, a node or a time is missing"));
        if let Some([first, second]) = twins(names.iter().map(|(name, _)| name.as_str()), folded) {
            notices.push(format!("{first} and {second} are read as two campaigns; if they are one, spell them alike"));
        }
        notices.extend(self.strangers.notice("these adopters of the log are not in the graph"));
        log.places = names
            .into_iter()
            .filter_map(|(name, number)| Some((name, *log.places.get(&number.to_string())?)))
            .collect();
        let (last_crowd, time_format) =
            (outliers::last_crowd(&log, &self.times, &times), options.strftime().map(String::from));
        Ok(AdoptionLog { clock, last_crowd, time_format, date_order: options.date_order, ..log })
    }
}
