//! The times and the lengths of time that a user gives beside a log.

use crate::adoptions::Clock;
use crate::input::dates::{Date, SECONDS_A_DAY};
use crate::input::number::Notation;
use crate::input::words::{quote, trim};
use crate::{AdoptionLog, Error, Result};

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

impl AdoptionLog {
    /// A length of time in this log's units, from a number in those units or, if the log has dates or Unix times, from
    /// text such as `14d`. The units are `s`, `min`, `h`, `d`, `w`, `mo` and `y`.
    pub fn parse_duration(&self, text: &str) -> Result<f64> {
        let digits = trim(text).trim_end_matches(char::is_alphabetic);
        let unit = trim(text)[digits.len()..].to_lowercase();
        let refuse = |problem: &str, cure: &str| Error::input(format!("{} {problem}", quote(text)), cure);
        let examples = "give one such as 14d, 36h or 90min; the units are s, min, h, d, w, mo and y";
        let number = Notation::default().read(digits).filter(|&number| number > 0.0);
        let number = number.ok_or_else(|| refuse("is no length of time above 0", "give one such as 14 or 14d"))?;
        let is_named = |name: &str| name == unit || name.len() > 1 && unit.strip_suffix('s') == Some(name);
        let numbers =
            "pass `time_format` if they stand for dates; if they count evenly, give a number in the log's units";
        match (UNITS.iter().find(|unit| unit.0.split(' ').any(is_named)), self.clock.day()) {
            _ if unit.is_empty() && self.clock != Clock::Dates => Ok(number),
            (Some((_, days)), Some(day)) => Ok(number * days * day),
            (_, None) => Err(refuse("has a unit, but the log's times are numbers", numbers)),
            _ if unit.is_empty() => Err(refuse("has no unit, but the log's times are dates", examples)),
            _ => Err(refuse("has an unknown unit", examples)),
        }
    }

    /// A time in this log's units, from a number or a date as the log has them.
    pub fn parse_time(&self, text: &str) -> Result<f64> {
        let number = Notation::default().read(text);
        let own = || self.time_format.as_deref().and_then(|format| Date::of(text, Some(format)));
        let date = || own().or_else(|| Date::of(text, None))?.sole(self.date_order);
        let (time, cure) = match self.clock {
            Clock::Numbers => (number, "give a number, as the log's times are"),
            Clock::Dates => (date(), "give a date such as 2025-03-31 or 2025-03-31 14:05"),
            Clock::Unix { ticks_a_day } => {
                (number.or_else(|| Some(date()? * ticks_a_day)), "give a number, or a date such as 2025-03-31")
            }
        };
        time.ok_or_else(|| Error::input(format!("{} is not clearly a time of this log", quote(text)), cure))
    }
}
