//! A column of times. Whether they are numbers or dates, and of which kind, is decided from all of them.

use super::LogOptions;
use crate::adoptions::Clock;
use crate::graph::IdList;
use crate::input::dates::{Date, DateOrder, SECONDS_A_DAY, TimeFormat, Zone};
use crate::input::number::is_number;
use crate::input::table::{RowRef, Table};
use crate::input::words::{has_word, is_blank, quote};
use crate::{AdoptionLog, Error, Result};
use chrono::{Datelike, NaiveDate};
use rayon::prelude::*;

/// The kind of numbers is told from this many.
const SAMPLE_ROWS: usize = 1000;

const ORDERS: [&str; 3] = ["day first", "month first", "year first"];

/// The cells of one column, or of two that hold times alike.
#[derive(Default)]
pub(super) struct Times {
    pub cells: IdList,
    pub lines: Vec<u64>,
    pub column: usize,
}

#[derive(Clone, Copy)]
enum Stamp {
    Blank,
    Number(f64),
    Date(Date),
}

impl Times {
    pub fn push(&mut self, row: &RowRef, column: usize) {
        self.cells.push(row.get(column));
        self.lines.push(row.line);
        self.column = column;
    }

    /// An error that says `what` about the time in a row.
    pub fn error(&self, row: usize, what: impl AsRef<str>, cure: impl Into<String>) -> Error {
        Error::input(format!("{} {}", quote(self.cells.get(row)), what.as_ref()), cure).at_line(self.lines[row])
    }

    /// Every row's time, and what they count. A blank is NaN, and a number that stands for no date is infinite.
    pub fn read(&self, table: &Table, options: &LogOptions, notices: &mut Vec<String>) -> Result<(Vec<f64>, Clock)> {
        let format = options.strftime();
        let stamp = |row| match self.cells.get(row) {
            cell if is_blank(cell) || cell.starts_with("0000-00-00") => Some(Stamp::Blank),
            cell if format.is_some() || cell.contains([':', '/']) => Date::of(cell, format).map(Stamp::Date),
            cell => table.notation.read(cell).map(Stamp::Number).or_else(|| Date::of(cell, None).map(Stamp::Date)),
        };
        let stamps: Vec<_> = (0..self.lines.len()).into_par_iter().map(stamp).collect();
        if let Some(row) = stamps.iter().position(Option::is_none) {
            let cell = self.cells.get(row);
            if format.is_none() && (cell.parse::<f64>().is_ok() || is_number(cell)) {
                table.parse(cell, self.column, self.lines[row])?;
            }
            let what = format.map_or("is no time".into(), |format| format!("is no time in the format {format}"));
            return Err(self.error(
                row,
                what,
                "write a number or a date such as 2025-03-31 14:05, or pass `time_format`",
            ));
        }
        let number = |stamp: &Option<Stamp>| if let Some(Stamp::Number(number)) = stamp { Some(*number) } else { None };
        let date = |stamp: &Option<Stamp>| if let Some(Stamp::Date(date)) = stamp { Some(*date) } else { None };
        let numbers = || Vec::from_iter(stamps.iter().map(|stamp| number(stamp).unwrap_or(f64::NAN)));
        let firsts =
            (stamps.iter().position(|it| number(it).is_some()), stamps.iter().position(|it| date(it).is_some()));
        match (firsts, &options.time_format) {
            ((Some(number), Some(date)), _) => {
                let what =
                    format!("is a number, but {} in line {} is a date", quote(self.cells.get(date)), self.lines[date]);
                Err(self.error(number, what, "write all times in one form"))
            }
            ((_, Some(row)), Some(TimeFormat::Number | TimeFormat::Unix | TimeFormat::UnixMs)) => {
                Err(self.error(row, "is a date, where the times are numbers", "write all times in one form"))
            }
            ((_, Some(_)), _) => {
                let dates = (0..).zip(&stamps).filter_map(|(row, stamp)| Some((row, date(stamp)?)));
                self.check_forms(dates.clone(), notices)?;
                let order = self.order(dates.filter(|(_, date)| date.is_open), options.date_order)?;
                Ok((
                    stamps.iter().map(|stamp| date(stamp).map_or(f64::NAN, |it| it.days[order])).collect(),
                    Clock::Dates,
                ))
            }
            (_, Some(TimeFormat::Unix)) => Ok((numbers(), Clock::Unix { ticks_a_day: SECONDS_A_DAY })),
            (_, Some(TimeFormat::UnixMs)) => Ok((numbers(), Clock::Unix { ticks_a_day: 1e3 * SECONDS_A_DAY })),
            (_, Some(_)) => Ok((numbers(), Clock::Numbers)),
            (_, None) => self.of_numbers(numbers(), table.name(self.column).unwrap_or(""), notices),
        }
    }

    /// Every row's time for a table about `log`, which need not have the log's format.
    pub fn in_units_of(&self, log: &AdoptionLog, table: &Table, options: &LogOptions) -> Result<Vec<f64>> {
        let read = |time_format| self.read(table, &LogOptions { time_format, ..options.clone() }, &mut vec![]);
        let Some(day) = log.clock.day() else { return Ok(read(Some(TimeFormat::Number))?.0) };
        let [first, second] = [options.strftime().and(options.time_format.clone()), options.time_format.clone()];
        let second = second.filter(|_| first.is_none());
        let (mut times, clock) = match read(first) {
            Ok((times, clock)) if clock != Clock::Numbers => (times, clock),
            _ => read(second)?,
        };
        let own = match (clock.day(), times.iter().position(|time| !time.is_nan())) {
            (None, Some(row)) => {
                return Err(self.error(
                    row,
                    "is a number, but the log's times are dates",
                    "write times as the log does",
                ));
            }
            (own, _) => own.unwrap_or(day),
        };
        super::outliers::blank_placeholders(self, &mut times, own);
        Ok(times.into_iter().map(|time| time * (day / own)).collect())
    }

    /// Refuses dates that are not what they seem, as only the others show.
    fn check_forms(&self, dates: impl Iterator<Item = (usize, Date)> + Clone, notices: &mut Vec<String>) -> Result<()> {
        let in_zone = |zone| dates.clone().find(|(_, date)| date.zone == zone).map(|(row, _)| row);
        if let Some(row) = in_zone(Zone::Central).filter(|_| in_zone(Zone::American).is_none()) {
            if in_zone(Zone::Other).is_some() {
                return Err(self.error(
                    row,
                    "may be in Chicago's time or in China's",
                    "write -06:00 or +08:00 for CST",
                ));
            }
            notices.push("CST is taken as Chicago's time; for China's, write +08:00".into());
        }
        // A spreadsheet that expects the other order converts just those dates whose day could be a month, and swaps the two.
        let (mut texts, converted) =
            (dates.clone().filter(|it| it.1.is_open).peekable(), dates.filter(|it| !it.1.is_open));
        let day = |date: Date| {
            NaiveDate::from_epoch_days(date.days[0].floor() as i32).map_or((0, 0), |it| (it.day(), it.month()))
        };
        let Some(&(text, _)) = texts.peek() else { return Ok(()) };
        match converted.clone().find(|&(_, date)| day(date).0 != day(date).1) {
            Some((row, _))
                if texts.all(|(_, date)| date.days[0].is_nan() != date.days[1].is_nan())
                    && converted.clone().all(|(_, date)| day(date).0 <= 12) =>
            {
                let what = format!(
                    "has another form than {}, as if a spreadsheet had swapped its day and month",
                    quote(self.cells.get(text))
                );
                Err(self.error(row, what, "export the log again, or write all dates in one form"))
            }
            _ => Ok(()),
        }
    }

    /// The order of the `open` dates: the one `given`, or else the only one that reads them all.
    fn order(&self, open: impl Iterator<Item = (usize, Date)> + Clone, given: Option<DateOrder>) -> Result<usize> {
        let misfit = |order: usize| open.clone().find(|(_, date)| date.days[order].is_nan()).map(|(row, _)| row);
        let orders = given.map_or(0..3, |order| order as usize..order as usize + 1);
        let mut fitting = Vec::from_iter(orders.clone().filter(|&order| misfit(order).is_none()));
        let readings = |order: usize| open.clone().map(move |(_, date)| date.days[order]);
        let span = |order| readings(order).fold(f64::MIN, f64::max) - readings(order).fold(f64::MAX, f64::min);
        // Nearly any date with a short year can also be read year first. Its days then scatter over decades.
        if matches!(fitting[..], [first, .., 2] if span(2) > span(first) + 365.0) {
            fitting.pop();
        }
        let Some((&first, others)) = fitting.split_first() else {
            let (row, order) =
                orders.filter_map(|order| Some((misfit(order)?, order))).max().expect("there is an order");
            let cure = "write all dates in one order, best as 2025-03-31, or give the right `date_order`";
            return Err(self.error(row, format!("is no date with the {}", ORDERS[order]), cure));
        };
        let differs = |&other: &usize| Some((open.clone().find(|(_, it)| it.days[other] != it.days[first])?.0, other));
        let Some((row, other)) = others.iter().find_map(differs) else { return Ok(first) };
        let what = format!("may have the {} or the {}, and no other date tells", ORDERS[first], ORDERS[other]);
        let cure = "pass `date_order = dmy`, `date_order = mdy` or `date_order = ymd`, or write dates as 2025-03-31";
        Err(self.error(row, what, cure))
    }

    /// Numbers are dates without marks, or Unix times, if most look so. `name` is their column's.
    fn of_numbers(&self, numbers: Vec<f64>, name: &str, notices: &mut Vec<String>) -> Result<(Vec<f64>, Clock)> {
        let is_real = |&row: &usize| !numbers[row].is_nan() && !is_code(numbers[row], self.cells.get(row));
        let real = || (0..numbers.len()).filter(is_real);
        let sample = Vec::from_iter(real().take(SAMPLE_ROWS).map(|row| numbers[row]));
        let Some(first) = real().next() else { return Ok((numbers, Clock::Numbers)) };
        let convert = |read: &(dyn Fn(f64) -> Option<f64> + Sync)| {
            let time = |row| match numbers[row] {
                number if is_real(&row) => read(number).ok_or(row),
                number => Ok(number.abs() + f64::INFINITY),
            };
            let times: Vec<_> = (0..numbers.len()).into_par_iter().map(time).collect();
            times.into_iter().collect::<Result<Vec<_>, _>>()
        };
        // The year and a number within it.
        let are_periods = |scale: f64, most: f64| {
            let fits = |it: f64| {
                (1990.0..2100.0).contains(&(it / scale)) && (1.0..=most).contains(&(it % scale)) && it % 1.0 == 0.0
            };
            real().all(|row| fits(numbers[row]))
        };
        let has_years = || real().any(|row| (numbers[row] / 100.0).floor() != (numbers[first] / 100.0).floor());
        let are_months = are_periods(100.0, 12.0)
            && (has_word(name, "month monat yyyymm") || has_years() && !has_word(name, "week"));
        if !are_months && (are_periods(100.0, 53.0) || are_periods(1000.0, 366.0)) {
            let cure = "pass `time_format = '%G%V'` for weeks, '%Y%m' for months, '%Y%j' for days, or number";
            return Err(self.error(first, "may be a year with its week, its month or its day", cure));
        }
        let date = |number: f64| Some(Date::of(&number.to_string(), are_months.then_some("%Y%m"))?.days[0]);
        let is_recent = |&&number: &&f64| {
            number % 1.0 == 0.0 && date(number).is_some_and(|days| (7305.0..47_482.0).contains(&days))
        };
        if 2 * sample.iter().filter(is_recent).count() > sample.len() {
            notices.push(format!("the log's times, such as {}, are read as dates", quote(self.cells.get(first))));
            let cure = "correct it, or pass `time_format = number` if they are none";
            return Ok((
                convert(&date).map_err(|row| self.error(row, "is no date, as most times are", cure))?,
                Clock::Dates,
            ));
        }
        // Seconds since 1970, or parts of them, in the years 1990 to 2100.
        let ticks =
            |number: f64| [1.0, 1e3, 1e6, 1e9].into_iter().find(|ticks| (6.3e8..4.1e9).contains(&(number / ticks)));
        let units = Vec::from_iter(sample.iter().filter_map(|&number| ticks(number)));
        if 10 * units.len() < 9 * sample.len() {
            return Ok((numbers, Clock::Numbers));
        }
        let times =
            convert(&|number| ticks(number).is_none_or(|own| own == units[0]).then_some(number)).map_err(|row| {
                let what = format!(
                    "and {} count in different units, as seconds and milliseconds do",
                    quote(self.cells.get(first))
                );
                self.error(row, what, "write all times in one unit, or pass `time_format = number` if they are")
            })?;
        Ok((times, Clock::Unix { ticks_a_day: units[0] * SECONDS_A_DAY }))
    }
}

/// Whether a number is what stands for no time beside Unix times or dates without marks.
pub(super) fn is_code(number: f64, cell: &str) -> bool {
    let starts = ["99991231", "19000101", "1899123", "19700101", "2147483647", "253402214400", "253402300799"];
    number <= 0.0 || cell.bytes().all(|digit| digit == b'9') || starts.iter().any(|start| cell.starts_with(start))
}
