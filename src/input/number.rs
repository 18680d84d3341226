//! Numbers as people and spreadsheets write them: `0,5`, `12.5 %`, `1 234,50 €`, `−3`.
//!
//! Each is rewritten as a plain decimal and parsed once, so it gives the very same `f64` as the clean form.

use super::words::{is_space, quote, trim};
use crate::{Error, Result};

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];

/// What a point or a comma does in a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Decimal,
    Thousands,
}

/// How one file means `1.234` and `1,234`, the only forms that have two readings. `None` refuses the form.
///
/// The default reads the first as a decimal and refuses the second.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Notation {
    point: Option<Role>,
    comma: Option<Role>,
}

impl Default for Notation {
    fn default() -> Self {
        Self { point: Some(Role::Decimal), comma: None }
    }
}

impl Notation {
    const UNKNOWN: Self = Self { point: None, comma: None };

    /// Learns from the cells that have one reading. `semicolons` part the columns where commas are decimal.
    pub(crate) fn of<'a>(cells: impl IntoIterator<Item = &'a str>, semicolons: bool) -> Self {
        let (mut decimal_point, mut decimal_comma, mut grouping_point) = (false, false, false);
        for spelled in cells.into_iter().filter_map(|cell| Self::UNKNOWN.spell(cell).ok()) {
            decimal_point |= spelled.decimal == Some('.') || spelled.thousands == Some(',');
            decimal_comma |= spelled.decimal == Some(',');
            grouping_point |= spelled.thousands == Some('.');
        }
        match (decimal_point, decimal_comma) {
            (true, false) => Self { point: Some(Role::Decimal), comma: (!semicolons).then_some(Role::Thousands) },
            (false, true) => Self { point: grouping_point.then_some(Role::Thousands), comma: Some(Role::Decimal) },
            (false, false) if semicolons => Self::UNKNOWN,
            _ => Self::default(),
        }
    }

    /// The finite number that `text` stands for.
    pub(crate) fn parse(self, text: &str) -> Result<f64> {
        let plain = if self.point == Some(Role::Decimal) { text.parse().ok() } else { None };
        let number = plain.map_or_else(|| self.spell(text).map(|spelled| spelled.number), Ok);
        match number {
            Ok(number) if number.is_finite() => Ok(number + 0.0), // Adding 0 turns −0 into 0.
            Err(Flaw::TwoReadings) => Err(Error::input(
                format!("{} may have a decimal mark or a thousands separator", quote(text)),
                "write thousands without a separator, or add a fourth decimal",
            )),
            _ => Err(Error::input(format!("{} is not a number", quote(text)), "write a number such as 0.25 or 25%")),
        }
    }

    fn spell(self, text: &str) -> Result<Spelled, Flaw> {
        let bare = |text| trim(trim(text).trim_matches(CURRENCIES));
        let (text, shift) = trim(text).strip_suffix('%').map_or((text, 0), |text| (text, -2));
        let text = bare(text);
        let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
            Some(text) => ("-", bare(text)),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        let (digits, exponent) = match text.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, exponent.replace('−', "-").parse::<i32>().or(Err(Flaw::NoNumber))?),
            None => (text, 0),
        };
        let decimal = self.decimal_mark(digits, digits.len() < text.len())?;
        let (whole, fraction) = decimal.and_then(|mark| digits.rsplit_once(mark)).unwrap_or((digits, ""));
        let thousands = whole.chars().find(|letter| !letter.is_ascii_digit());
        if !all_digits(fraction) || thousands.is_some_and(|mark| !is_grouped(whole, mark)) {
            return Err(Flaw::NoNumber);
        }
        let mut plain = String::with_capacity(text.len() + 8);
        plain.extend(sign.chars().chain(whole.chars().filter(char::is_ascii_digit)));
        plain.extend([".", fraction, "e", itoa::Buffer::new().format(i64::from(exponent) + shift)]);
        Ok(Spelled { number: plain.parse().or(Err(Flaw::NoNumber))?, decimal, thousands })
    }

    /// The last point or comma, unless it separates thousands.
    fn decimal_mark(self, digits: &str, has_exponent: bool) -> Result<Option<char>, Flaw> {
        let Some(mark) = digits.chars().rfind(|letter| matches!(letter, '.' | ',')) else { return Ok(None) };
        let role = if digits.matches(mark).nth(1).is_some() {
            Role::Thousands
        } else if has_exponent || !is_grouped(digits, mark) {
            Role::Decimal
        } else {
            if mark == '.' { self.point } else { self.comma }.ok_or(Flaw::TwoReadings)?
        };
        Ok((role == Role::Decimal).then_some(mark))
    }
}

/// Whether `text` is a number in some notation.
pub(crate) fn is_number(text: &str) -> bool {
    !matches!(Notation::UNKNOWN.spell(text), Err(Flaw::NoNumber))
}

/// A number and the marks that it was written with.
struct Spelled {
    number: f64,
    decimal: Option<char>,
    thousands: Option<char>,
}

enum Flaw {
    NoNumber,
    TwoReadings,
}

fn all_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `mark` parts `digits` into thousands, as in `12,345,678`.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.split(mark);
    (matches!(mark, '.' | ',' | '\'' | '’') || is_space(mark))
        && groups
            .next()
            .is_some_and(|first| matches!(first.len(), 1..=3) && all_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && all_digits(group))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_the_clean_number() {
        let spellings = [
            ("0,125", 0.125),
            (",5", 0.5),
            ("\u{a0}12,5\u{202f}% ", 0.125),
            ("−3", -3.0),
            ("1,234E-05", 1.234e-5),
            ("1,234.5", 1234.5),
            ("1.234,5 €", 1234.5),
            ("1\u{a0}234,567", 1234.567),
            ("1'234", 1234.0),
            ("-$1,234,567", -1234567.0),
            ("1.234", 1.234),
        ];
        for (text, number) in spellings {
            assert_eq!(Notation::default().parse(text).unwrap(), number, "{text}");
        }
    }

    #[test]
    fn a_percentage_is_exactly_its_decimal() {
        for n in 0..10_000 {
            let percent = Notation::default().parse(&format!("{}.{:02}%", n / 100, n % 100)).unwrap();
            assert_eq!(percent, format!("0.{n:04}").parse::<f64>().unwrap());
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "%", ".", "-", "nan", "inf", "1e999", "1 2", "1,2,3", "1.2.2024", "0x10", "--1", "5 kg", "e5"]
        {
            assert!(Notation::default().parse(text).unwrap_err().to_string().contains("not a number"), "{text}");
        }
    }

    #[test]
    fn two_readings_are_settled_by_the_other_cells_or_refused() {
        let read = |cells: &[&str], semicolons| {
            ["1.234", "1,234"].map(|text| Notation::of(cells.iter().copied(), semicolons).parse(text).ok())
        };
        assert_eq!(read(&["7"], false), [Some(1.234), None]);
        assert_eq!(read(&["7"], true), [None, None]);
        assert_eq!(read(&["0.5"], false), [Some(1.234), Some(1234.0)]);
        assert_eq!(read(&["0,5"], true), [None, Some(1.234)]);
        assert_eq!(read(&["1.000,5"], true), [Some(1234.0), Some(1.234)]);
        assert_eq!(read(&["0,5", "0.5"], true), [Some(1.234), None]);
    }
}
