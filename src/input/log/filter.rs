//! Which rows of a log count: those that meet the user's conditions, unless another column says that some are no adoptions.

use super::LogOptions;
use crate::graph::{caseless, whole_number};
use crate::input::dates::Date;
use crate::input::table::{RowRef, Table};
use crate::input::tally::Tally;
use crate::input::words::{has_word, is_blank, is_key_name, quote, same_name, some_of, trim, truth};
use crate::{Error, Result};
use std::str::FromStr;

/// A condition on a column of a log. It is parsed from `COLUMN=VALUE[,VALUE]`, or the same with `!=`, `>`, `>=`, `<` or `<=`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Condition {
    column: String,
    relation: &'static str,
    value: String,
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.char_indices().skip(1).find_map(|(at, _)| {
            let relation = ["!=", ">=", "<=", "==", "=", ">", "<"].into_iter().find(|it| text[at..].starts_with(it))?;
            Some(Self { column: trim(&text[..at]).into(), relation, value: trim(&text[at + relation.len()..]).into() })
        });
        let cure = "give one such as status=paid,shipped or 'quantity>0', which a shell needs in quotes";
        parts.ok_or_else(|| Error::input(format!("{} is not a condition", quote(text)), cure))
    }
}

/// Words for a row that is no adoption, and for one that is.
const AGAINST: &str = "cancelled canceled cancel cancellation refunded refund returned return failed declined void voided \
    unpaid rejected abandoned chargeback view viewed pageview impression click cart addtocart wishlist storniert retoure";
const FOR: &str =
    "completed complete paid shipped delivered fulfilled purchase purchased success succeeded processing sale";

/// Names of a column whose every value says what a row is.
const STATUSES: &str = "status order_status payment_status financial_status event event_type event_name behavior_type";

/// How a column may show that a row is no adoption.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    /// A quantity up to 0, or an amount below it.
    Quantity,
    Amount,
    /// Any yes, date or amount under a name such as `cancelled_at`, or a no under one such as `purchased`.
    Undone,
    NotDone,
    /// A word that is not one of [`FOR`], or one of [`AGAINST`].
    Status,
    Word,
}

impl Sign {
    fn of(table: &Table, column: usize) -> Option<Self> {
        let name = table.name(column).unwrap_or("");
        let is_against = |cell: &str| AGAINST.split(' ').any(|word| word.eq_ignore_ascii_case(cell));
        let is_undone =
            has_word(name, "cancelled canceled refunded returned storniert") || same_name(name, "is return");
        Some(match name {
            _ if is_key_name(name) && !has_word(name, "status") => return None,
            _ if is_undone => Self::Undone,
            _ if has_word(name, "discount refund change balance profit tax") => return None,
            _ if has_word(name, "quantity qty units menge anzahl") => Self::Quantity,
            _ if has_word(name, "amount total revenue sales price") => Self::Amount,
            _ if has_word(name, "adopted purchased converted bought paid") => Self::NotDone,
            _ if STATUSES.split(' ').any(|status| same_name(name, status)) => Self::Status,
            _ if has_word(name, "status state action type kind") || table.below(column).any(is_against) => Self::Word,
            _ => return None,
        })
    }

    fn is_shown_by(self, cell: &str, table: &Table) -> bool {
        let is_no = || truth(cell) == Some(false) || table.notation.read(cell) == Some(0.0);
        match self {
            _ if is_blank(cell) => false,
            Self::Quantity | Self::Amount if cell.starts_with(['-', '−', '(']) || cell.ends_with('-') => !is_no(),
            Self::Quantity | Self::NotDone => is_no(),
            Self::Amount => false,
            Self::Undone => !is_no(),
            Self::Status => has_word(cell, AGAINST) || has_word(cell, "not") || !has_word(cell, FOR),
            Self::Word => has_word(cell, AGAINST),
        }
    }
}

pub(super) struct Filter<'a> {
    table: &'a Table,
    options: &'a LogOptions,
    /// Each with its column, and its values that no row has had.
    conditions: Vec<(&'a Condition, usize, Vec<&'a str>)>,
    /// Each column with a sign, the rows that do not show it, and those that do.
    signs: Vec<(usize, Sign, [Tally; 2])>,
}

impl<'a> Filter<'a> {
    /// `used` are the columns that have a role.
    pub fn new(table: &'a Table, options: &'a LogOptions, used: &[Option<usize>]) -> Result<Self> {
        let condition =
            |it: &'a Condition| Ok((it, table.chosen(&it.column)?, it.value.split(',').map(trim).collect()));
        let others = (0..table.widest()).filter(|&column| !used.contains(&Some(column)));
        let signs = others.filter_map(|column| Some((column, Sign::of(table, column)?, Default::default()))).collect();
        Ok(Self { table, options, conditions: options.conditions.iter().map(condition).collect::<Result<_>>()?, signs })
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.conditions.iter().map(|condition| condition.1).chain(self.signs.iter().map(|sign| sign.0))
    }

    pub fn accepts(&mut self, row: &RowRef) -> Result<bool> {
        let mut accepts = true;
        for (Condition { relation, value, .. }, column, unseen) in &mut self.conditions {
            let cell = row.get(*column);
            if relation.starts_with(['=', '!']) {
                // A value may hold a comma.
                let is_whole = is_equal(cell, value);
                unseen.retain(|value| !is_whole && !is_equal(cell, value));
                accepts &=
                    (is_whole || value.split(',').any(|value| is_equal(cell, trim(value)))) != (*relation == "!=");
            } else if accepts && !is_blank(cell) {
                let (cell, limit) = comparable([cell, value], self.table, self.options)?;
                accepts =
                    if cell == limit { relation.ends_with('=') } else { (cell > limit) == relation.starts_with('>') };
            } else {
                accepts = false;
            }
        }
        for (column, sign, tallies) in self.signs.iter_mut().filter(|_| accepts) {
            let cell = row.get(*column);
            if !tallies.iter().any(|tally| tally.names().any(|known| known == cell)) {
                tallies[usize::from(sign.is_shown_by(cell, self.table))].add(row.line, cell);
            }
        }
        Ok(accepts)
    }

    /// Refuses a log of which some rows are no adoptions, unless a condition is about their column. Returns notices.
    pub fn finish(self) -> Result<Vec<String>> {
        for (column, sign, [others, shown]) in &self.signs {
            // A value that is misspelled leaves nothing out.
            let is_settled =
                self.conditions.iter().any(|it| it.1 == *column && (it.0.relation != "!=" || it.2.is_empty()));
            let is_mixed = others.rows > 0 || *sign == Sign::Status && shown.rows > 1;
            let Some((line, _)) = shown.first().filter(|_| is_mixed && !is_settled) else { continue };
            let listed = |tally: &Tally| Vec::from_iter(tally.names()).join(",");
            let example = match sign {
                Sign::Quantity => ">0".into(),
                Sign::Amount => ">=0".into(),
                Sign::Word => format!("!={}", listed(shown)),
                _ => format!("={}", if others.rows > 0 { listed(others) } else { "VALUE".into() }),
            };
            let (label, key) = (self.table.label(*column), self.table.key(*column));
            let cause = format!("{label} has {}, so some rows may be no adoptions", some_of(shown.names()));
            let cure = format!("say which rows count, as in `where = '{key}{example}'`");
            return Err(Error::input(cause, cure).at_line(line));
        }
        let unseen = self.conditions.iter().filter(|it| it.0.relation.starts_with(['=', '!']) && !it.2.is_empty());
        Ok(unseen.map(|it| format!("no row has {} in {}", some_of(it.2.iter()), self.table.label(it.1))).collect())
    }
}

/// Letter case does not count, nor how a whole number, a yes, a no or a blank is written.
fn is_equal(cell: &str, value: &str) -> bool {
    caseless(cell) == caseless(value)
        || value.is_empty() && is_blank(cell)
        || whole_number(value).is_some_and(|value| whole_number(cell) == Some(value))
        || truth(value).is_some_and(|value| truth(cell) == Some(value))
}

/// A cell and a limit as two dates, or as two numbers.
fn comparable([cell, limit]: [&str; 2], table: &Table, options: &LogOptions) -> Result<(f64, f64)> {
    let number = |text| table.notation.read(text);
    let date = |text| Date::of(text, options.strftime()).or_else(|| Date::of(text, None))?.sole(options.date_order);
    number(cell).zip(number(limit)).or_else(|| date(cell).zip(date(limit))).ok_or_else(|| {
        let cause = format!("`where` cannot compare {} with {}", quote(cell), quote(limit));
        Error::input(cause, "give two numbers or two dates, and `date_order` if those do not show it")
    })
}
