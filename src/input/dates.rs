//! One date, as people and databases write it: `2025-03-31T14:05:00+02:00`, `31.3.2025 14:05`, `Mar 31, 2025 2:05 PM`.
//!
//! A file does not say which format it has. So the words of a date are sorted into its day, its clock and its zone, and the
//! shape of each picks the formats that it is parsed by.

use super::words::quote;
use crate::{Error, Result};
use chrono::format::{Item, Parsed, StrftimeItems, parse_and_remainder};
use chrono::{ParseResult, Weekday};
use std::borrow::Borrow;
use std::str::FromStr;
use std::sync::LazyLock;

pub(super) const SECONDS_A_DAY: f64 = 86_400.0;

type Compiled = Vec<Item<'static>>;

/// The formats of a day by its shape, where `Y` has four digits, `n` fewer, and `b` is a month's name. Several are one for
/// each [`DateOrder`].
static DAYS: LazyLock<[(&str, Vec<Compiled>); 14]> = LazyLock::new(|| {
    [
        ("Ynn", compile("%Y %m %d")),
        ("nnY", compile("%d %m %Y|%m %d %Y")),
        ("nnn", compile("%d %m %y|%m %d %y|%y %m %d")),
        ("Ybn", compile("%Y %b %d")),
        ("nbY", compile("%d %b %Y")),
        ("bnY", compile("%b %d %Y")),
        ("nbn", compile("%d %b %y")),
        ("bnn", compile("%b %d %y")),
        ("Yn", compile("%Y %m")),
        ("nY", compile("%m %Y")),
        ("bY", compile("%b %Y")),
        ("Yb", compile("%Y %b")),
        ("Ywn", compile("%G w %V")),
        ("8", compile("%Y%m%d")),
    ]
});

/// The formats of a clock with colons, with points, and with neither.
static CLOCKS: LazyLock<[Vec<Compiled>; 3]> =
    LazyLock::new(|| ["%H:%M:%S%.f|%H:%M", "%H.%M.%S%.f|%H.%M", "%H%M%S%.f|%H%M|%H"].map(compile));

/// In English, German, French and Spanish. The first three letters will do.
const MONTHS: &str = "january januar janvier enero|february februar février febrero|march märz mrz mars marzo|\
    april avril abril|may mai mayo|june juni juin junio|july juli juillet julio|august août agosto|\
    september septembre septiembre|october oktober octobre octubre|november novembre noviembre|\
    december dezember décembre diciembre";

/// Words that tell nothing.
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const FILLERS: [&str; 13] = ["t", "at", "of", "de", "st", "nd", "rd", "th", "uhr", "年", "月", "日", "m"];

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

/// How a log writes its times. It is parsed from `number`, `unix`, `unix-ms` or a format such as `%d.%m.%Y`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeFormat {
    /// Numbers in a unit that only the user knows.
    Number,
    /// Seconds since 1970.
    Unix,
    /// Milliseconds since 1970.
    UnixMs,
    /// Dates in this `strftime` format. A year, a month or a week stands for its first day.
    Strftime(String),
}

impl FromStr for TimeFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_format = text.contains('%') && StrftimeItems::new(text).all(|item| item != Item::Error);
        let cure = "give number, unix, unix-ms, or a strftime format such as %d.%m.%Y";
        match text {
            "number" => Ok(Self::Number),
            "unix" => Ok(Self::Unix),
            "unix-ms" => Ok(Self::UnixMs),
            // Python's `%f` is any digits of a fraction, and chrono's is nanoseconds.
            _ if is_format => Ok(Self::Strftime(text.replace(".%f", "%.f"))),
            _ => Err(Error::input(format!("{} is not a format of times", quote(text)), cure)),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Date {
    /// Days since 1970 in each [`DateOrder`], or NaN where that gives no date. They are in UTC if the date has a zone.
    pub days: [f64; 3],
    /// Whether it is mere numbers, which leave their order open.
    pub is_open: bool,
    pub zone: Zone,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Zone {
    #[default]
    Other,
    /// `CST`, which is also China's and Cuba's.
    Central,
    American,
}

impl Date {
    /// `None` if `text` is no date, or none in this `strftime` format.
    pub fn of(text: &str, format: Option<&str>) -> Option<Self> {
        if let Some(format) = format {
            return by_format(text, StrftimeItems::new(format)).map(|days| Self { days: [days; 3], ..Self::default() });
        }
        let parts = Parts::of(text)?;
        let (_, formats) = DAYS.iter().find(|day| day.0 == parts.shape)?;
        let read = |order: usize| Some(by_format(parts.day.trim_end(), formats.get(order)?.iter())? + parts.time()?);
        let days = if formats.len() > 1 { [0, 1, 2].map(read) } else { [read(0); 3] };
        let date =
            Self { days: days.map(|days| days.unwrap_or(f64::NAN)), is_open: formats.len() > 1, zone: parts.zone };
        days.iter().any(Option::is_some).then_some(date)
    }

    /// The reading in this order, or else the one that the day first and the month first agree on.
    pub fn sole(self, order: Option<DateOrder>) -> Option<f64> {
        let readings = order.map_or(&self.days[..2], |order| &self.days[order as usize..][..1]);
        let mut days = readings.iter().copied().filter(|days| !days.is_nan());
        days.next().filter(|&first| days.all(|other| other == first))
    }
}

/// The part of a day in a time such as `14:05` or `2:05 PM`. Databases may put their day 0 before it.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    let is_dayless =
        |parts: &Parts| ["", "1899 12 30 ", "1899 12 31 ", "1900 01 01 ", "1970 01 01 "].contains(&&*parts.day);
    Parts::of(text).filter(is_dayless).filter(|parts| parts.clock.is_some() || parts.day.len() > 1)?.time()
}

/// Whether a cell is a whole date or a time of day, and not as well a version or a verse, as `1.2.10` and `3:16` are.
pub(super) fn is_time(cell: &str) -> bool {
    Parts::of(cell).is_some_and(|parts| match &*parts.shape {
        "" => parts.clock.is_some() && cell.len() > 4,
        shape => shape.len() == 3 && (shape != "nnn" || cell.contains('/')) && Date::of(cell, None).is_some(),
    })
}

fn compile(formats: &'static str) -> Vec<Compiled> {
    formats.split('|').map(|format| StrftimeItems::new(format).collect()).collect()
}

fn by_format<'a>(text: &str, format: impl Iterator<Item = impl Borrow<Item<'a>>>) -> Option<f64> {
    let (parsed, "") = parse(text, format)? else { return None };
    let starts: [fn(&mut Parsed) -> ParseResult<()>; 4] =
        [|_| Ok(()), |it| it.set_weekday(Weekday::Mon), |it| it.set_day(1), |it| it.set_ordinal(1)];
    let day = |start: &fn(&mut Parsed) -> ParseResult<()>| {
        let mut whole = parsed.clone();
        start(&mut whole).and_then(|()| whole.to_naive_date()).ok()
    };
    let seconds = match parsed.timestamp() {
        Some(seconds) => seconds as f64,
        None => f64::from(starts.iter().find_map(day)?.to_epoch_days()) * SECONDS_A_DAY + seconds(&parsed),
    };
    Some((seconds - f64::from(parsed.offset().unwrap_or(0))) / SECONDS_A_DAY)
}

/// The fields that a text starts with, and the rest of it.
fn parse<'a>(text: &str, format: impl Iterator<Item = impl Borrow<Item<'a>>>) -> Option<(Parsed, &str)> {
    let mut parsed = Parsed::new();
    parse_and_remainder(&mut parsed, text, format).ok().map(|rest| (parsed, rest))
}

/// Since midnight.
fn seconds(clock: &Parsed) -> f64 {
    let fields = [clock.hour_div_12(), clock.hour_mod_12(), clock.minute(), clock.second(), clock.nanosecond()];
    let [half, hour, minute, second, nanos] = fields.map(|field| field.unwrap_or(0));
    f64::from(((12 * half + hour) * 60 + minute) * 60 + second) + f64::from(nanos) / 1e9
}

#[derive(Default)]
struct Parts {
    /// The words of the day, each before a space, and their shape as in [`DAYS`].
    day: String,
    shape: String,
    /// Seconds after midnight, and how much of the shape came before them.
    clock: Option<(f64, usize)>,
    is_afternoon: Option<bool>,
    /// Seconds east of Greenwich.
    offset: Option<f64>,
    zone: Zone,
}

impl Parts {
    fn of(mut rest: &str) -> Option<Self> {
        let mut parts = Self { day: String::with_capacity(16), ..Self::default() };
        while let Some(next) = rest.chars().next() {
            let (after, has_day) = (&rest[next.len_utf8()..], parts.shape.len() == 3 || parts.shape == "8");
            // XML has a zone straight after a day.
            let is_zone =
                parts.clock.map_or(has_day && after.len() == 5 && after.contains(':'), |it| it.1 == parts.shape.len());
            rest = match next {
                '0'..='9' => parts.read_number(rest, has_day)?,
                '+' | '-' | '−' if is_zone => parts.read_offset(after, if next == '+' { 1.0 } else { -1.0 })?,
                // JavaScript and Java add the zone's name to its offset.
                '(' | '[' if parts.offset.is_some() => break,
                _ if next.is_alphabetic() => parts.read_word(rest)?,
                _ if next.is_whitespace() || "-/.,:".contains(next) => after,
                _ => return None,
            };
        }
        Some(parts)
    }

    /// In days, which may be before or after the one that is written.
    fn time(&self) -> Option<f64> {
        const NOON: f64 = SECONDS_A_DAY / 2.0;
        let clock = match (self.clock, self.is_afternoon) {
            (clock, None) => clock.map_or(0.0, |clock| clock.0),
            (Some((clock, _)), Some(late)) if clock < NOON + 3600.0 => clock % NOON + if late { NOON } else { 0.0 },
            _ => return None,
        };
        Some((clock - self.offset.unwrap_or(0.0)) / SECONDS_A_DAY)
    }

    fn add(&mut self, word: &str, shape: char) {
        self.day.extend([word, " "]);
        self.shape.push(shape);
    }

    fn read_number<'a>(&mut self, text: &'a str, has_day: bool) -> Option<&'a str> {
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        let formats = match (digits, text.as_bytes().get(digits), has_day) {
            (..=2, Some(b':'), _) => &CLOCKS[0],
            (..=2, Some(b'.'), true) => &CLOCKS[1],
            (..=2 | 4 | 6, _, true) => &CLOCKS[2],
            (..=2 | 4 | 8 | 10 | 12 | 14, _, false) => {
                let (word, rest) = text.split_at(digits.min(8));
                self.add(word, ['n', 'Y', '8'][word.len() / 4]);
                return Some(rest);
            }
            _ => return None,
        };
        let (clock, mut rest) = formats.iter().find_map(|format| parse(text, format.iter()))?;
        let mut clock = seconds(&clock);
        // Python's logs and SQL Server have another mark before the fraction.
        if let Some(fraction) = rest.strip_prefix([',', ':']).filter(|_| text.len() - rest.len() > 6) {
            rest = fraction.trim_start_matches(|digit: char| digit.is_ascii_digit());
            clock += format!("0.{}", &fraction[..fraction.len() - rest.len()]).parse::<f64>().ok()?;
        }
        self.clock.replace((clock, self.shape.len())).is_none().then_some(rest)
    }

    fn read_offset<'a>(&mut self, text: &'a str, sign: f64) -> Option<&'a str> {
        let (clock, rest) = CLOCKS[0][1..].iter().chain(&CLOCKS[2][1..]).find_map(|it| parse(text, it.iter()))?;
        (self.offset, self.zone) = (Some(sign * seconds(&clock)), Zone::Other);
        Some(rest)
    }

    fn read_word<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let rest = text.trim_start_matches(char::is_alphabetic);
        let word = &*text[..text.len() - rest.len()].to_lowercase();
        let begins = |names: &&str| word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word));
        let (hours, zone) = match word {
            "z" | "utc" | "gmt" => (0, Zone::Other),
            "cet" | "mez" | "bst" => (1, Zone::Other),
            "cest" | "mesz" => (2, Zone::Other),
            "cst" => (-6, Zone::Central),
            "edt" => (-4, Zone::American),
            "est" | "cdt" => (-5, Zone::American),
            "mdt" => (-6, Zone::American),
            "mst" | "pdt" => (-7, Zone::American),
            "pst" => (-8, Zone::American),
            "am" | "a" | "pm" | "p" => {
                return self.is_afternoon.replace(word.starts_with('p')).is_none().then_some(rest);
            }
            _ if FILLERS.contains(&word) || begins(&WEEKDAYS) => return Some(rest),
            _ => {
                let mut months = MONTHS.split('|').filter(begins).map(|names| (&names[..3], 'b'));
                let (word, shape) =
                    months.next().filter(|_| months.next().is_none()).or((word == "w").then_some(("w", 'w')))?;
                self.add(word, shape);
                return Some(rest);
            }
        };
        if self.offset.is_none() {
            (self.offset, self.zone) = (Some(3600.0 * f64::from(hours)), zone);
        }
        Some(rest)
    }
}
