//! The times of a log. Whether they are numbers or dates, and in which order, is decided from all of them.

use super::dates::{self, Date, DateOrder, SECONDS_A_DAY};
use crate::adoptions::Clock;
use crate::input::number::{Notation, is_number};
use crate::input::table::{FileTable, TableRow};
use crate::input::words::{is_missing, may_be_missing, quote, trim};
use crate::{AdoptionLog, Error, Result};
use std::ops::Range;

/// Numbers are seconds since 1970, or parts of them, if all fall in the years 1990 to 2100.
const UNIX_SECONDS: Range<f64> = 6.3e8..4.1e9;

/// Numbers are dates without marks if all are such dates in those years.
const COMPACT_YEARS: Range<&str> = "1990".."2100";

/// The names of each unit of time, and its length in days.
const UNITS: [(&str, f64); 7] = [
    ("s sec second", 1.0 / SECONDS_A_DAY),
    ("min minute", 60.0 / SECONDS_A_DAY),
    ("h hr hour", 3600.0 / SECONDS_A_DAY),
    ("d day", 1.0),
    ("w wk week", 7.0),
    ("mo month", 365.25 / 12.0),
    ("y yr year", 365.25),
];

const WRITE_A_TIME: &str = "write a number, or a date such as 2025-03-31 or 2025-03-31 14:05";

/// A cell, for a message.
struct Cell {
    line: u64,
    text: String,
}

impl Cell {
    /// Keeps the first cell that `slot` is shown.
    fn note(slot: &mut Option<Self>, line: u64, text: &str) {
        slot.get_or_insert_with(|| Self { line, text: quote(text) });
    }

    fn unlike_the_log(self, kind: &str, logs_kind: &str) -> Error {
        let cause = format!("the time {} is {kind}, but the log's times are {logs_kind}", self.text);
        Error::input(cause, "write times as the log does").at_line(self.line)
    }
}

/// What the cell of a time holds.
#[derive(Clone, Copy)]
pub(super) enum Stamp {
    Blank,
    Number,
    Date(Date),
    Other,
}

impl Stamp {
    pub fn of(cell: &str) -> Self {
        match cell {
            _ if cell.is_empty() || is_missing(cell) || may_be_missing(cell) || cell == "NaT" => Self::Blank,
            _ if cell.parse::<f64>().is_ok() || is_number(cell) => Self::Number,
            _ => dates::parse(cell).map_or(Self::Other, Self::Date),
        }
    }
}

/// The times of the rows read so far.
#[derive(Default)]
pub(super) struct Times {
    values: Vec<f64>,
    /// The rows whose dates leave their order open, with what each order adds to their values.
    open: Vec<(usize, [f64; 3])>,
    first_number: Option<Cell>,
    first_date: Option<Cell>,
    /// The first date that each order cannot read.
    misfits: [Option<Cell>; 3],
    /// The first date that two orders read differently.
    doubtful: Option<Cell>,
}

impl Times {
    /// Adds the time in a column of a row, and says whether there is one.
    pub fn push_cell(&mut self, table: &FileTable, row: &TableRow, column: usize) -> Result<bool> {
        self.push(Stamp::of(row.get(column)), table, row, column, None)
    }

    /// As [`Self::push_cell`], for a cell that was looked at already. The column `clock` has the time of day of a date.
    pub fn push(
        &mut self,
        stamp: Stamp,
        table: &FileTable,
        row: &TableRow,
        column: usize,
        clock: Option<usize>,
    ) -> Result<bool> {
        let text = row.get(column);
        let pushed = match stamp {
            Stamp::Blank => return Ok(false),
            Stamp::Number => self.push_number(table.number(row, column)?, row.line, text),
            Stamp::Date(date) => time_of_day(clock.map_or("", |clock| row.get(clock)))
                .and_then(|later| self.push_date(date, later, row.line, text)),
            Stamp::Other => Err(Error::input(format!("{} is no time", quote(text)), WRITE_A_TIME)),
        };
        pushed.map(|()| true).map_err(|error| error.at_line(row.line))
    }

    fn push_number(&mut self, number: f64, line: u64, text: &str) -> Result<()> {
        Cell::note(&mut self.first_number, line, text);
        self.values.push(number);
        Self::refuse_mix(&self.first_date, text, "a number", "a date")
    }

    /// `later` is a time of day from another column.
    fn push_date(&mut self, date: Date, later: f64, line: u64, text: &str) -> Result<()> {
        Cell::note(&mut self.first_date, line, text);
        match date {
            Date::Known(days) => self.values.push(days + later),
            Date::Open(readings) => {
                let misfits = self.misfits.iter_mut().zip(readings).filter(|(_, reading)| reading.is_none());
                misfits.for_each(|(misfit, _)| Cell::note(misfit, line, text));
                if sole(readings).is_none() {
                    Cell::note(&mut self.doubtful, line, text);
                }
                self.open.push((self.values.len(), readings.map(|days| days.unwrap_or(f64::NAN))));
                self.values.push(later);
            }
        }
        Self::refuse_mix(&self.first_number, text, "a date", "a number")
    }

    fn refuse_mix(earlier: &Option<Cell>, text: &str, kind: &str, other_kind: &str) -> Result<()> {
        let Some(Cell { line, text: other }) = earlier else { return Ok(()) };
        let cause = format!("the time {} is {kind}, but {other} in line {line} is {other_kind}", quote(text));
        Err(Error::input(cause, "write all times in one way"))
    }

    /// Every row's time, and what they count.
    pub fn finish(mut self, order: Option<DateOrder>, notices: &mut Vec<String>) -> Result<(Vec<f64>, Clock)> {
        if self.first_date.is_some() {
            if !self.open.is_empty() {
                let order = self.order(order)? as usize;
                self.open.iter().for_each(|&(row, readings)| self.values[row] += readings[order]);
            }
            return Ok((self.values, Clock::Dates));
        }
        if let Some(days) = self.values.iter().map(|&number| compact_date(number)).collect() {
            notices.extend(
                self.first_number.map(|cell| format!("the log's times, such as {}, are read as dates", cell.text)),
            );
            return Ok((days, Clock::Dates));
        }
        let is_unix = |ticks: &f64| self.values.iter().all(|time| UNIX_SECONDS.contains(&(time / ticks)));
        let ticks = [1.0, 1e3, 1e6, 1e9].into_iter().find(is_unix);
        Ok((self.values, ticks.map_or(Clock::Numbers, |ticks| Clock::Unix { ticks_a_day: ticks * SECONDS_A_DAY })))
    }

    /// Every row's time, for a table about `log`.
    pub fn in_units_of(mut self, log: &AdoptionLog, order: Option<DateOrder>) -> Result<Vec<f64>> {
        let Some(day) = log.clock.day() else {
            return self.first_date.map_or(Ok(self.values), |cell| Err(cell.unlike_the_log("a date", "numbers")));
        };
        let first_number = self.first_number.take();
        let (times, clock) = self.finish(order, &mut vec![])?;
        match (clock.day(), first_number) {
            (None, Some(cell)) => Err(cell.unlike_the_log("a number", "dates")),
            (own, _) => Ok(times.into_iter().map(|time| time * (day / own.unwrap_or(day))).collect()),
        }
    }

    /// The order of the open dates: the one `given`, or else the only one that reads them all.
    fn order(&self, given: Option<DateOrder>) -> Result<DateOrder> {
        let misfit = |order: DateOrder| self.misfits[order as usize].as_ref();
        if let Some(order) = given {
            let Some(Cell { line, text }) = misfit(order) else { return Ok(order) };
            let cause = format!("{text} is no date with the {}", order.in_words());
            return Err(Error::input(cause, "correct it, or give another `date_order`").at_line(*line));
        }
        let readings = |order: DateOrder| self.open.iter().map(move |row| row.1[order as usize]);
        let span = |order| readings(order).fold(f64::MIN, f64::max) - readings(order).fold(f64::MAX, f64::min);
        let mut fitting = Vec::from_iter(DateOrder::ALL.into_iter().filter(|&order| misfit(order).is_none()));
        // Nearly any date with a short year can also be read year first. Its days then scatter over decades.
        if let [first, .., last @ DateOrder::YearMonthDay] = fitting[..]
            && span(last) > span(first) + 365.0
        {
            fitting.pop();
        }
        match (&fitting[..], &self.doubtful) {
            (&[first, ref others @ ..], Some(Cell { line, text })) => {
                let Some(other) = others.iter().find(|&&other| !readings(other).eq(readings(first))) else {
                    return Ok(first);
                };
                let (first, other) = (first.in_words(), other.in_words());
                let cause = format!("{text} may have the {first} or the {other}, and no other date tells");
                let cure =
                    "pass `date_order = dmy`, `date_order = mdy` or `date_order = ymd`, or write dates as 2025-03-31";
                Err(Error::input(cause, cure).at_line(*line))
            }
            (&[first, ..], None) => Ok(first),
            ([], _) => {
                let mut misfits =
                    Vec::from_iter(DateOrder::ALL.into_iter().filter_map(|order| Some((misfit(order)?, order))));
                misfits.sort_by_key(|misfit| misfit.0.line);
                let (Cell { line, text }, order) = misfits[misfits.len() - 1];
                let cause = format!("{text} is no date with the {}, as those before it are", order.in_words());
                Err(Error::input(cause, "write all dates in one order, best as 2025-03-31").at_line(*line))
            }
        }
    }
}

/// What a column of its own adds to a date.
fn time_of_day(cell: &str) -> Result<f64> {
    let time = if cell.is_empty() { Some(0.0) } else { dates::time_of_day(cell) };
    time.ok_or_else(|| Error::input(format!("{} is no time of day", quote(cell)), "write one such as 14:05"))
}

/// The one day that all readings agree on.
fn sole(readings: [Option<f64>; 3]) -> Option<f64> {
    let mut days = readings.into_iter().flatten();
    days.next().filter(|&first| days.all(|other| other == first))
}

/// The date that a number such as 202503, 20250331 or 20250331140500 stands for.
fn compact_date(number: f64) -> Option<f64> {
    let digits = number.to_string();
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit());
    let year = digits.get(..4).filter(|year| is_plain && COMPACT_YEARS.contains(year))?;
    match dates::parse(&if digits.len() == 6 { format!("{year}-{}", &digits[4..]) } else { digits })? {
        Date::Known(days) => Some(days),
        Date::Open(_) => None,
    }
}

impl AdoptionLog {
    /// A length of time in this log's units, from a number in those units or, if the log has dates or Unix times, from
    /// text such as `14d`. The units are `s`, `min`, `h`, `d`, `w`, `mo` and `y`.
    pub fn parse_duration(&self, text: &str) -> Result<f64> {
        let digits = trim(text).trim_end_matches(char::is_alphabetic);
        let unit = trim(text)[digits.len()..].to_lowercase();
        let refuse = |problem: &str, cure: &str| Error::input(format!("{} {problem}", quote(text)), cure);
        let examples = "give one such as 14d, 36h or 90min; the units are s, min, h, d, w, mo and y";
        let number = Notation::default().parse(digits).ok().filter(|&number| number > 0.0);
        let number = number.ok_or_else(|| refuse("is no length of time above 0", "give one such as 14 or 14d"))?;
        let is_named = |name: &str| name == unit || name.len() > 1 && unit.strip_suffix('s') == Some(name);
        match (UNITS.iter().find(|unit| unit.0.split(' ').any(is_named)), self.clock.day()) {
            _ if unit.is_empty() && self.clock != Clock::Dates => Ok(number),
            (Some((_, days)), Some(day)) => Ok(number * days * day),
            (_, None) => Err(refuse("has a unit, but the log's times are numbers", "give a number in the log's units")),
            _ if unit.is_empty() => Err(refuse("has no unit, but the log's times are dates", examples)),
            _ => Err(refuse("has an unknown unit", examples)),
        }
    }

    /// A time in this log's units, from a number or a date as the log has them.
    pub fn parse_time(&self, text: &str) -> Result<f64> {
        let number = Notation::default().parse(text).ok();
        let date = || match dates::parse(text)? {
            Date::Known(days) => Some(days),
            Date::Open([day_first, month_first, _]) => sole([day_first, month_first, None]),
        };
        let (time, cure) = match self.clock {
            Clock::Numbers => (number, "give a number, as the log's times are"),
            Clock::Dates => {
                (number.map_or_else(date, compact_date), "give a date such as 2025-03-31 or 2025-03-31 14:05")
            }
            Clock::Unix { ticks_a_day } => (number.or_else(|| Some(date()? * ticks_a_day)), WRITE_A_TIME),
        };
        time.ok_or_else(|| Error::input(format!("{} is not clearly a time of this log", quote(text)), cure))
    }
}
