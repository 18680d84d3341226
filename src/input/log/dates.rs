//! One date, as people and databases write it: `2025-03-31T14:05:00+02:00`, `31.3.2025 14:05`, `Mar 31, 2025 2:05 PM`.
//!
//! A log does not say which format it has, so the parts of a date are told by their looks.

use chrono::NaiveDate;

pub(super) const SECONDS_A_DAY: f64 = 86_400.0;

/// A year of two digits is in the 1900s from here on, as in POSIX.
const PIVOT_YEAR: u32 = 69;

/// In English, German, French and Spanish. The first three letters will do.
const MONTHS: [&str; 12] = [
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
];

const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// Words that tell nothing.
const FILLERS: [&str; 13] = ["t", "at", "of", "de", "st", "nd", "rd", "th", "uhr", "年", "月", "日", "m"];

/// The zones that go by name, with their hours east of Greenwich.
const ZONES: [(&str, i8); 8] = [
    ("z utc gmt", 0),
    ("cet mez bst", 1),
    ("cest mesz", 2),
    ("edt", -4),
    ("est cdt", -5),
    ("cst mdt", -6),
    ("mst pdt", -7),
    ("pst", -8),
];

/// The order of the numbers in a date such as `03/04/25`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 3 April 2025.
    DayMonthYear,
    /// 4 March 2025.
    MonthDayYear,
    /// 25 April 2003.
    YearMonthDay,
}

impl DateOrder {
    pub(super) const ALL: [Self; 3] = [Self::DayMonthYear, Self::MonthDayYear, Self::YearMonthDay];

    pub(super) fn in_words(self) -> &'static str {
        ["day first", "month first", "year first"][self as usize]
    }
}

/// Days since 1970, in UTC if the date has a zone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Date {
    Known(f64),
    /// The reading in each of [`DateOrder::ALL`], where that gives a date. One at least does.
    Open([Option<f64>; 3]),
}

#[derive(Clone, Copy)]
struct Number {
    value: u32,
    digits: usize,
}

/// What has been read of a date, and the text that is left.
#[derive(Default)]
struct Parts<'a> {
    rest: &'a str,
    numbers: Vec<Number>,
    month: Option<u32>,
    /// Seconds after midnight.
    clock: Option<f64>,
    /// Whether no number of the day has come since the clock, so that a sign starts an offset.
    is_after_clock: bool,
    is_afternoon: Option<bool>,
    /// Seconds east of Greenwich.
    offset: Option<f64>,
}

/// `None` if `text` is no date. A month alone, such as `2025-03`, stands for its first day.
pub(super) fn parse(text: &str) -> Option<Date> {
    let parts = Parts::read(text)?;
    let time = (parts.time_of_day()? - parts.offset.unwrap_or(0.0)) / SECONDS_A_DAY;
    let date = |year: Number, month: u32, day: u32| {
        let year = match year.digits {
            2 => year.value + if year.value < PIVOT_YEAR { 2000 } else { 1900 },
            4 => year.value,
            _ => return None,
        };
        Some(f64::from(NaiveDate::from_ymd_opt(year as i32, month, day)?.to_epoch_days()) + time)
    };
    let is_year = |number: Number| number.digits == 4;
    let known = match (parts.month, &parts.numbers[..]) {
        (Some(month), &[year]) if is_year(year) => date(year, month, 1),
        (Some(month), &[year, day]) if is_year(year) => date(year, month, day.value),
        (Some(month), &[day, year]) => date(year, month, day.value),
        (None, &[year, month] | &[month, year]) if is_year(year) => date(year, month.value, 1),
        (None, &[year, month, day]) if is_year(year) => date(year, month.value, day.value),
        (None, &[a, b, c]) => {
            let readings = [date(c, b.value, a.value), date(c, a.value, b.value), date(a, b.value, c.value)];
            return readings.iter().any(Option::is_some).then_some(Date::Open(readings));
        }
        _ => None,
    };
    known.map(Date::Known)
}

/// The part of a day in a time such as `14:05` or `2:05 PM`, if `text` has no more than that.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    let parts = Parts::read(text).filter(|parts| parts.clock.is_some() && parts.numbers.is_empty())?;
    Some((parts.time_of_day()? - parts.offset.unwrap_or(0.0)) / SECONDS_A_DAY)
}

impl<'a> Parts<'a> {
    fn read(text: &'a str) -> Option<Self> {
        let mut parts = Self { rest: text, ..Self::default() };
        while let Some(next) = parts.rest.chars().next() {
            match next {
                '0'..='9' => parts.read_number()?,
                '+' | '-' | '−' if parts.is_after_clock => parts.read_offset(next)?,
                // JavaScript and Java add the zone's name to its offset.
                '(' | '[' if parts.offset.is_some() => break,
                _ if next.is_alphabetic() => parts.read_word()?,
                _ if next.is_whitespace() || "-/.,:".contains(next) => parts.rest = &parts.rest[next.len_utf8()..],
                _ => return None,
            }
        }
        Some(parts)
    }

    fn time_of_day(&self) -> Option<f64> {
        const NOON: f64 = SECONDS_A_DAY / 2.0;
        match (self.clock, self.is_afternoon) {
            (clock, None) => Some(clock.unwrap_or(0.0)),
            (Some(clock), Some(late)) if clock < NOON + 3600.0 => Some(clock % NOON + if late { NOON } else { 0.0 }),
            _ => None,
        }
    }

    fn take_while(&mut self, accepts: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.find(|letter| !accepts(letter)).unwrap_or(self.rest.len()));
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take_while(|letter| letter.is_ascii_digit())
    }

    /// The digits after one of `marks`, if both come next.
    fn digits_after(&mut self, marks: &[char]) -> Option<&'a str> {
        self.rest =
            self.rest.strip_prefix(marks).filter(|rest| rest.starts_with(|next: char| next.is_ascii_digit()))?;
        Some(self.digits())
    }

    fn read_number(&mut self) -> Option<()> {
        let digits = self.digits();
        let has_day = self.numbers.len() + usize::from(self.month.is_some()) >= 3;
        // Oracle and DB2 part the hours from the minutes with a point.
        let marks: &[char] = if has_day { &[':', '.'] } else { &[':'] };
        if digits.len() <= 2 && (has_day || self.rest.starts_with(':')) {
            let (minutes, seconds) = (self.digits_after(marks), self.digits_after(marks));
            return self.read_clock([digits, minutes.unwrap_or("0"), seconds.unwrap_or("0")]);
        }
        // ISO 8601's basic format has no marks.
        let (day, clock) = match (digits.len(), self.numbers.len()) {
            (8 | 12 | 14, 0) => (&[&digits[..4], &digits[4..6], &digits[6..8]][..], &digits[8..]),
            (4 | 6, _) if has_day => (&[][..], digits),
            _ if has_day => return None,
            _ => (&[digits][..], ""),
        };
        self.is_after_clock = false;
        for digits in day {
            self.numbers.push(Number { value: digits.parse().ok()?, digits: digits.len() });
        }
        match clock.len() {
            0 => Some(()),
            length => self.read_clock([&clock[..2], &clock[2..4], if length > 4 { &clock[4..] } else { "0" }]),
        }
    }

    /// Takes the hours, minutes and seconds, and reads any fraction of a second.
    fn read_clock(&mut self, fields: [&str; 3]) -> Option<()> {
        let [hours, minutes, seconds] = fields.map(|field| field.parse::<u8>().map_or(f64::INFINITY, f64::from));
        let fraction = self.digits_after(&['.', ',', ':']).unwrap_or("").bytes().rev();
        let fraction = fraction.fold(0.0, |tail, digit| (f64::from(digit - b'0') + tail) / 10.0);
        let clock = 3600.0 * hours + 60.0 * minutes + seconds + fraction;
        self.is_after_clock = true;
        let is_valid = minutes < 60.0 && seconds <= 60.0 && clock <= SECONDS_A_DAY + 1.0;
        (is_valid && self.clock.replace(clock).is_none()).then_some(())
    }

    fn read_offset(&mut self, sign: char) -> Option<()> {
        let digits = self.digits_after(&[sign])?;
        let (hours, minutes) = match digits.len() {
            4 => digits.split_at(2),
            _ => (digits, self.digits_after(&[':']).unwrap_or("0")),
        };
        let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok()?);
        let size = 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes);
        self.offset = Some(if sign == '+' { size } else { -size });
        (hours <= 14 && minutes < 60).then_some(())
    }

    fn read_word(&mut self) -> Option<()> {
        let word = self.take_while(char::is_alphabetic).to_lowercase();
        let begins = |names: &&str| word.len() >= 3 && names.split(' ').any(|name| name.starts_with(&word));
        if FILLERS.contains(&&*word) || begins(&WEEKDAYS) {
            return Some(());
        }
        if let "am" | "a" | "pm" | "p" = &*word {
            return self.is_afternoon.replace(word.starts_with('p')).is_none().then_some(());
        }
        if let Some((_, hours)) = ZONES.iter().find(|zone| zone.0.split(' ').any(|name| name == word)) {
            self.offset.get_or_insert(3600.0 * f64::from(*hours));
            return Some(());
        }
        let mut months = (1..).zip(&MONTHS).filter(|month| begins(month.1));
        let (month, _) = months.next().filter(|_| months.next().is_none())?;
        self.month.replace(month).is_none().then_some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Seconds since 1970.
    fn seconds(text: &str) -> Option<f64> {
        let Date::Known(days) = parse(text)? else { panic!("{text} is open") };
        Some((days * SECONDS_A_DAY * 1e3).round() / 1e3)
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        // From `date -u -d '2025-03-31 14:05' +%s`.
        const INSTANT: f64 = 1_743_429_900.0;
        let spellings = [
            "2025-03-31 14:05",
            "2025-03-31T14:05:00.000000000Z",
            "2025-03-31 16:05:00+02",
            "2025-03-31 19:35:00 +05:30",
            "2025-03-31 10:05:00 -0400 EDT",
            "2025-03-31 07:05:00 PDT",
            "2025-03-31T16:05+02:00[Europe/Berlin]",
            "2025-03-31-14.05.00.000000",
            "2025/3/31 2:05 p.m.",
            "20250331T140500Z",
            "20250331140500",
            "2025年3月31日 14:05",
            "March 31st, 2025 at 2:05pm",
            "Mar 31 2025  2:05:00:000PM",
            "31. März 2025, 14:05 Uhr",
            "31 de marzo de 2025 14:05",
            "31-MAR-25 02.05.00.000000 PM",
            "31MAR2025:14:05:00",
            "31/Mar/2025:14:05:00 +0000",
            "Mon, 31 Mar 2025 14:05:00 GMT",
            "Mon Mar 31 14:05:00 +0000 2025",
            "Mon Mar 31 2025 16:05:00 GMT+0200 (Central European Summer Time)",
            "14:05 2025-03-31",
        ];
        for text in spellings {
            assert_eq!(seconds(text), Some(INSTANT), "{text}");
        }
        assert_eq!(seconds("2025-03-31 14:05:07,25"), Some(INSTANT + 7.25));
        assert_eq!(seconds("1970-01-01 12:30 AM"), Some(1800.0));
        assert_eq!(["1970-02", "Feb 1970", "2/1970"].map(seconds), [Some(31.0 * SECONDS_A_DAY); 3]);
        assert_eq!([time_of_day("6:00 PM"), time_of_day("2025-03-31 18:00")], [Some(0.75), None]);
    }

    #[test]
    fn numbers_alone_leave_the_order_open() {
        assert_eq!(parse("02/01/1970 12:00"), Some(Date::Open([Some(1.5), Some(31.5), None])));
        assert_eq!(parse("13.1.70"), Some(Date::Open([Some(12.0), None, None])));
        assert_eq!(parse("70-01-13"), Some(Date::Open([None, None, Some(12.0)])));
    }

    #[test]
    fn what_is_no_date_is_refused() {
        let texts = "soon|14:05|2025-02-30|0000-00-00|13/13/2025|Mar-25|5 jui 2025|2025-03-31 25:00|2025-03-31 14:05 PM|\
                     2025-03-31 14:05 XYZ|2025-03-31 14:60|2025-03-31 1:00 2:00|1/2/3|Mar Apr 2025|2025-03-31 14:05+99";
        texts.split('|').for_each(|text| assert_eq!(parse(text), None, "{text}"));
    }
}
