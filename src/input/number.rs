//! Numbers as people and spreadsheets write them: `0,5`, `12.5 %`, `1 234,50 €`, `−3`.
//!
//! Each is rewritten as a plain decimal and parsed once, so it gives the very same `f64` as the clean form.

use super::words::{is_space, quote, trim};
use crate::{Error, Result};
use std::collections::BTreeSet;

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];

/// What a point or a comma does in a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Decimal,
    Thousands,
}

/// How one file means `1.234` and `1,234`, the only forms that have two readings. `None` refuses the form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Marks {
    point: Option<Role>,
    comma: Option<Role>,
}

/// How one file writes its numbers.
///
/// Amounts with a currency sign are judged apart, since money seldom has three decimals, and a column of it may be
/// formatted for another country than the rest of its table.
///
/// The default reads `1.234` as a decimal and `$1,234` as thousands, and refuses `1,234` and `1.234 €`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Notation {
    plain: Marks,
    /// For `$1,234`: a sign in front, as English has it.
    sign_first: Marks,
    /// For `1.234 €`: a sign behind, as most of Europe has it.
    sign_last: Marks,
}

impl Default for Notation {
    fn default() -> Self {
        Self::of([], false)
    }
}

impl Notation {
    const UNKNOWN: Self = Self { plain: Marks::UNKNOWN, sign_first: Marks::UNKNOWN, sign_last: Marks::UNKNOWN };

    /// Learns from the cells that have one reading. `semicolons` part the columns where commas are decimal.
    pub(crate) fn of<'a>(cells: impl IntoIterator<Item = &'a str>, semicolons: bool) -> Self {
        use Role::{Decimal, Thousands};
        // The pairs of a decimal mark and a thousands separator in all numbers, and in those of money.
        let (mut all, mut money, mut has_euros) = (BTreeSet::new(), BTreeSet::new(), false);
        for (cell, spelled) in cells.into_iter().map(|cell| (cell, Self::UNKNOWN.spell(cell))) {
            let marks = spelled.ok().map(|spelled| spelled.1);
            all.extend(marks);
            money.extend(marks.filter(|_| cell.contains(CURRENCIES)));
            has_euros |= cell.contains('€');
        }
        let is_decimal = |seen: &BTreeSet<Spelling>, mark| seen.iter().any(|marks| marks.0 == Some(mark));
        let groups = |seen: &BTreeSet<Spelling>, mark| seen.iter().any(|marks| marks.1 == Some(mark));
        let marks = |point, comma| Marks { point, comma };
        let plain = match (is_decimal(&all, '.') || groups(&all, ','), is_decimal(&all, ',')) {
            (true, false) => marks(Some(Decimal), (!semicolons).then_some(Thousands)),
            (false, true) => marks(groups(&all, '.').then_some(Thousands), Some(Decimal)),
            (false, false) if semicolons => Marks::UNKNOWN,
            _ => marks(Some(Decimal), None),
        };
        let is_english = is_decimal(&money, '.') || groups(&money, ',');
        let [sign_first, sign_last] = match (is_english, is_decimal(&money, ',') || groups(&money, '.')) {
            (true, false) => [marks(Some(Decimal), Some(Thousands)); 2],
            (false, true) => [marks(Some(Thousands), Some(Decimal)); 2],
            (true, true) => [Marks::UNKNOWN; 2],
            (false, false) if plain.comma == Some(Decimal) => {
                [marks(Some(Thousands), None), marks(Some(Thousands), plain.comma)]
            }
            (false, false) => {
                // Prices may have three decimals, but then all have: $80 would be $80.000.
                let point = plain.point.filter(|_| money.iter().all(|marks| marks.0.is_some()) && !has_euros);
                [marks(point, Some(Thousands)), marks(None, plain.comma)]
            }
        };
        Self { plain, sign_first, sign_last }
    }

    fn marks_for(self, text: &str) -> Marks {
        match text.split_once(CURRENCIES) {
            None => self.plain,
            Some((before, _)) if before.contains(|letter: char| letter.is_ascii_digit()) => self.sign_last,
            Some(_) => self.sign_first,
        }
    }

    /// The finite number that `text` stands for. True is 1 and false is 0.
    #[inline]
    pub(crate) fn read(self, text: &str) -> Option<f64> {
        let plain = if self.plain.point == Some(Role::Decimal) { text.parse().ok() } else { None };
        let truth = || ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(text)).map(|it| it as f64);
        let number = plain.or_else(|| self.spell(text).ok().map(|spelled| spelled.0)).or_else(truth);
        // Adding 0 turns −0 into 0.
        number.filter(|number| number.is_finite()).map(|number| number + 0.0)
    }

    /// As [`Self::read`], with the reason if there is none.
    #[inline]
    pub(crate) fn parse(self, text: &str) -> Result<f64> {
        self.read(text).ok_or_else(|| match self.spell(text) {
            Err(Flaw::TwoReadings) => Error::input(
                format!("{} may have a decimal mark or a thousands separator", quote(text)),
                "write thousands without a separator, or add a fourth decimal",
            ),
            _ => Error::input(format!("{} is not a number", quote(text)), "write a number such as 0.25 or 25%"),
        })
    }

    fn spell(self, text: &str) -> Result<(f64, Spelling), Flaw> {
        let marks = self.marks_for(text);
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
        let decimal = marks.decimal_mark(digits, digits.len() < text.len())?;
        let (whole, fraction) = decimal.and_then(|mark| digits.rsplit_once(mark)).unwrap_or((digits, ""));
        let thousands = whole.chars().find(|letter| !letter.is_ascii_digit());
        if !all_digits(fraction) || thousands.is_some_and(|mark| !is_grouped(whole, mark)) {
            return Err(Flaw::NoNumber);
        }
        let mut plain = String::with_capacity(text.len() + 8);
        plain.extend(sign.chars().chain(whole.chars().filter(char::is_ascii_digit)));
        plain.extend([".", fraction, "e", itoa::Buffer::new().format(i64::from(exponent) + shift)]);
        Ok((plain.parse().or(Err(Flaw::NoNumber))?, (decimal, thousands)))
    }
}

impl Marks {
    const UNKNOWN: Self = Self { point: None, comma: None };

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

/// Whether the point of a plain number may also part thousands, as in `1.250`. `None` unless it has one point.
pub(crate) fn is_point_doubtful(number: &str) -> Option<bool> {
    (number.bytes().filter(|&byte| byte == b'.').count() == 1).then(|| is_grouped(number, '.'))
}

/// The two readings of an amount whose point [is doubtful](is_point_doubtful), and how to write each.
pub(crate) fn both_readings(amount: &str) -> [String; 2] {
    let (whole, decimal) = (amount.replace('.', ""), amount.trim_end_matches('0').trim_end_matches('.'));
    let spelled = if decimal == amount { format!("{amount}0") } else { decimal.into() };
    [format!("may be {decimal}, or {whole} if its point parts thousands"), format!("write {spelled} or {whole}")]
}

/// The error for such an amount in the place `what`.
pub(crate) fn two_readings(what: &str, amount: &str) -> Error {
    let [cause, cure] = both_readings(amount);
    Error::input(format!("{what} has {amount}, which {cause}"), cure)
}

/// The decimal mark and the thousands separator that a number was written with.
type Spelling = (Option<char>, Option<char>);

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
    fn money_is_judged_by_other_money() {
        let read = |text, others: &[&str]| Notation::of(others.iter().copied().chain([text]), false).parse(text).ok();
        for (text, others, amount) in [
            ("$1,250", &["$80"][..], Some(1250.0)),
            ("-£1,250", &[], Some(-1250.0)),
            ("€1,250", &["€80"], Some(1250.0)),
            ("$1,250", &["0,5"], None),
            ("1,250 €", &["80 €"], None),
            ("1.250 €", &["80 €"], None),
            ("1.250 €", &["80 €", "0.5"], None),
            ("€ 1.250", &[], None),
            ("$1.250", &["$80"], None),
            ("1.250 €", &["80 €", "0,5"], Some(1250.0)),
            ("1.250 €", &["80,50 €", "0.5"], Some(1250.0)),
            ("1.250 €", &["0.875 €"], Some(1.25)),
            ("$1.125", &["$2.375"], Some(1.125)),
        ] {
            assert_eq!(read(text, others), amount, "{text} beside {others:?}");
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
