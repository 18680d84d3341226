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

/// Numbers pass for dates or Unix times only in these days since 1970, the years 1990 to 2099.
const RECENT: std::ops::Range<f64> = 7305.0..47_482.0;

const ORDERS: [&str; 3] = ["day first", "month first", "year first"];

/// The cells of one column, or of two that hold times alike.
#[derive(Default)]
pub(super) struct Times {
    pub cells: IdList,
    pub lines: Vec<u64>,
    pub column: usize,
}

impl Times {
    pub fn push(&mut self, row: &RowRef, column: usize) {
        self.cells.push(row.get(column));
        self.lines.push(row.line);
        self.column = column;
    }

    /// An error that says `what` about the time in a row.
    pub fn refuse<T>(&self, row: usize, what: &str, cure: &str) -> Result<T> {
        Err(Error::input(format!("{} {what}", self.shown(row)), cure).at_line(self.lines[row]))
    }

    fn shown(&self, row: usize) -> String {
        quote(self.cells.get(row))
    }

    /// Every row's time, and what they count. A blank is NaN, and a number that stands for no date is infinite.
    pub fn read(&self, table: &Table, options: &LogOptions, notices: &mut Vec<String>) -> Result<(Vec<f64>, Clock)> {
        let (format, rows) = (options.strftime(), 0..self.lines.len());
        let is_filled = |row| !is_blank(self.cells.get(row)) && !self.cells.get(row).starts_with("0000-00-00");
        let number = |row| table.notation.read(self.cells.get(row));
        let Some(first) = rows.clone().find(|&row| is_filled(row)) else {
            return Ok((vec![f64::NAN; rows.len()], Clock::Dates));
        };
        // The first time says whether all are dates.
        let are_dates = format.is_some() || options.time_format.is_none() && !is_number(self.cells.get(first));
        let is_dated = |cell: &str| format.is_some() || !cell.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let date = |row| Date::of(self.cells.get(row), format).filter(|it| it.is_open || is_dated(self.cells.get(row)));
        let misfit = |row| {
            let cure = "write all times in one form, such as 2025-03-31 14:05, or pass the right `time_format`";
            let (kind, other) = if are_dates { ("a number", "a date") } else { ("a date", "a number") };
            if !are_dates && (is_number(self.cells.get(row)) || self.cells.get(row).parse::<f64>().is_ok()) {
                table.parse(self.cells.get(row), self.column, self.lines[row])?;
            }
            match (format, number(row).is_some() || date(row).is_some()) {
                (Some(format), _) => self.refuse(row, &format!("is no time in the format {format}"), cure),
                (_, false) => self.refuse(row, "is no time", cure),
                _ if row == first => self.refuse(row, "is a date, where the times are numbers", cure),
                _ => {
                    self.refuse(row, &format!("is {kind}, but the time in line {} is {other}", self.lines[first]), cure)
                }
            }
        };
        if are_dates {
            let dates: Vec<_> = rows.into_par_iter().map(date).collect();
            (0..dates.len()).find(|&row| dates[row].is_none() && is_filled(row)).map_or(Ok(()), misfit)?;
            let filled = (0..).zip(&dates).filter_map(|(row, date)| Some((row, (*date)?)));
            self.check_forms(filled.clone(), notices)?;
            let order = self.order(filled.filter(|(_, date)| date.is_open), options.date_order)?;
            return Ok((dates.iter().map(|date| date.map_or(f64::NAN, |it| it.days[order])).collect(), Clock::Dates));
        }
        let numbers: Vec<_> = rows.into_par_iter().map(|row| number(row).unwrap_or(f64::NAN)).collect();
        (0..numbers.len()).find(|&row| numbers[row].is_nan() && is_filled(row)).map_or(Ok(()), misfit)?;
        match options.time_format {
            Some(TimeFormat::Unix) => Ok((numbers, Clock::Unix { ticks_a_day: SECONDS_A_DAY })),
            Some(TimeFormat::UnixMs) => Ok((numbers, Clock::Unix { ticks_a_day: 1e3 * SECONDS_A_DAY })),
            Some(_) => Ok((numbers, Clock::Numbers)),
            None => self.of_numbers(numbers, &table.key(self.column), notices),
        }
    }

    /// Every row's time for a table about `log`, which need not have the log's format.
    pub fn in_units_of(&self, log: &AdoptionLog, table: &Table, options: &LogOptions) -> Result<Vec<f64>> {
        let read = |time_format| self.read(table, &LogOptions { time_format, ..options.clone() }, &mut vec![]);
        let Some(day) = log.clock.day() else { return Ok(read(Some(TimeFormat::Number))?.0) };
        // A format of dates shows whether it fits, and one of numbers is the last resort.
        let (given, is_first) = (options.time_format.clone(), options.strftime().is_some());
        let [first, second] = if is_first { [given, None] } else { [None, given] };
        let (mut times, clock) =
            read(first).ok().filter(|it| it.1 != Clock::Numbers).map_or_else(|| read(second), Ok)?;
        let Some(own) = clock.day() else {
            let row = times.iter().position(|time| !time.is_nan()).unwrap_or(0);
            return self.refuse(row, "is a number, but the log's times are dates", "write times as the log does");
        };
        self.blank_placeholders(&mut times, own);
        Ok(times.into_iter().map(|time| time * (day / own)).collect())
    }

    /// Refuses dates that are not what they seem, as only the others show.
    fn check_forms(&self, dates: impl Iterator<Item = (usize, Date)> + Clone, notices: &mut Vec<String>) -> Result<()> {
        let in_zone = |zone| dates.clone().find(|(_, date)| date.zone == zone).map(|(row, _)| row);
        if let Some(row) = in_zone(Zone::Central).filter(|_| in_zone(Zone::American).is_none()) {
            if in_zone(Zone::Other).is_some() {
                return self.refuse(row, "may be in Chicago's time or in China's", "write -06:00 or +08:00 for CST");
            }
            notices.push("CST is taken as Chicago's time; for China's, write +08:00".into());
        }
        // A spreadsheet that expects the other order converts just those dates whose day could be a month, and swaps the two.
        let (mut texts, mut others) = (dates.clone().filter(|it| it.1.is_open), dates.filter(|it| !it.1.is_open));
        let day = |date: Date| NaiveDate::from_epoch_days(date.days[0].floor() as i32).unwrap_or_default();
        let swapped = others.clone().find(|&(_, date)| day(date).day() != day(date).month());
        if let Some(((row, _), (text, _))) = swapped.zip(texts.clone().next())
            && texts.all(|(_, date)| date.days[0].is_nan() != date.days[1].is_nan())
            && others.all(|(_, date)| day(date).day() <= 12)
        {
            let what = format!("has another form than {}, as if its day and month were swapped", self.shown(text));
            return self.refuse(row, &what, "export the log again, and do not save it from a spreadsheet");
        }
        Ok(())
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
            return self.refuse(row, &format!("is no date with the {}", ORDERS[order]), cure);
        };
        let differs = |&other: &usize| Some((open.clone().find(|(_, it)| it.days[other] != it.days[first])?.0, other));
        let Some((row, other)) = others.iter().find_map(differs) else { return Ok(first) };
        let what = format!("may have the {} or the {}, and no other date tells", ORDERS[first], ORDERS[other]);
        let cure = "pass `date_order = dmy`, `date_order = mdy` or `date_order = ymd`, or write dates as 2025-03-31";
        self.refuse(row, &what, cure)
    }

    /// Numbers are dates without marks, or Unix times, if most look so. `name` is their column's.
    fn of_numbers(&self, numbers: Vec<f64>, name: &str, notices: &mut Vec<String>) -> Result<(Vec<f64>, Clock)> {
        let is_real = |&row: &usize| !numbers[row].is_nan() && !is_code(numbers[row], self.cells.get(row));
        let real = || (0..numbers.len()).filter(is_real);
        let sample = Vec::from_iter(real().take(SAMPLE_ROWS).map(|row| numbers[row]));
        let Some(first) = real().next() else { return Ok((numbers, Clock::Numbers)) };
        // A blank stays NaN, and a code becomes infinite.
        let convert = |read: &(dyn Fn(f64) -> Option<f64> + Sync), what: &str| {
            let time = |row| if is_real(&row) { read(numbers[row]) } else { Some(numbers[row].abs() + f64::INFINITY) };
            let times: Vec<_> = (0..numbers.len()).into_par_iter().map(time).collect();
            let cure = "write all times in one way, or pass `time_format = number` if they are mere numbers";
            let misfit = times.iter().position(Option::is_none);
            misfit.map_or_else(|| Ok(Vec::from_iter(times.into_iter().flatten())), |row| self.refuse(row, what, cure))
        };
        // A year and a number within it.
        let are_periods = |scale: f64, most: f64| {
            let fits = |it: f64| (1990.0..2100.0).contains(&(it / scale)) && (1.0..=most).contains(&(it % scale));
            real().all(|row| fits(numbers[row]) && numbers[row].fract() == 0.0)
        };
        let has_years = || real().any(|row| (numbers[row] / 100.0).floor() != (numbers[first] / 100.0).floor());
        let are_months =
            are_periods(100.0, 12.0) && (has_word(name, "month monat") || has_years() && !has_word(name, "week"));
        if !are_months && (are_periods(100.0, 53.0) || are_periods(1000.0, 366.0)) {
            let cure = "pass `time_format = '%G%V'` for weeks, '%Y%m' for months, '%Y%j' for days, or number";
            return self.refuse(first, "may be a year with its week, its month or its day", cure);
        }
        let date = |number: f64| Some(Date::of(&number.to_string(), are_months.then_some("%Y%m"))?.days[0]);
        let is_recent = |&&number: &&f64| number > 1e5 && date(number).is_some_and(|days| RECENT.contains(&days));
        if 2 * sample.iter().filter(is_recent).count() > sample.len() {
            notices.push(format!("the log's times, such as {}, are read as dates", self.shown(first)));
            return Ok((convert(&date, "is no date, as most times are")?, Clock::Dates));
        }
        let ticks =
            |time: f64| [1.0, 1e3, 1e6, 1e9].into_iter().find(|it| RECENT.contains(&(time / it / SECONDS_A_DAY)));
        let units = Vec::from_iter(sample.iter().filter_map(|&number| ticks(number)));
        if 10 * units.len() < 9 * sample.len() {
            return Ok((numbers, Clock::Numbers));
        }
        let what = format!("and {} count in different units, as seconds and milliseconds do", self.shown(first));
        let times = convert(&|number| ticks(number).is_none_or(|own| own == units[0]).then_some(number), &what)?;
        Ok((times, Clock::Unix { ticks_a_day: units[0] * SECONDS_A_DAY }))
    }
}

/// Whether a number is what stands for no time beside Unix times or dates without marks.
pub(super) fn is_code(number: f64, cell: &str) -> bool {
    let starts = ["99991231", "19000101", "1899123", "19700101", "2147483647", "253402214400", "253402300799"];
    number <= 0.0 || cell.bytes().all(|digit| digit == b'9') || starts.iter().any(|start| cell.starts_with(start))
}
