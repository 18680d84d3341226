//! The TOML of a campaign file, as typed values whose errors name their line.

use crate::input::number::Notation;
use crate::input::text::count_lines;
use crate::input::words::{SHOWN_LETTERS, is_space, offer, quote, trim};
use crate::{Error, Result};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A value of the document, and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
    document: &'a str,
}

/// Parses `text` and hands its top table to `read`.
pub(super) fn parse<T>(text: &str, read: impl FnOnce(Item) -> Result<T>) -> Result<T> {
    let plain;
    let (document, table) = match DeTable::parse(text) {
        Ok(table) => (text, table),
        Err(_) => {
            plain = plain_typography(text);
            (&*plain, DeTable::parse(&plain).map_err(|error| syntax_error(&plain, &error))?)
        }
    };
    let value = Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    read(Item { key: "the campaign", value: &value, document })
}

impl<'a> Item<'a> {
    /// Puts this item's line on an error.
    pub(super) fn place(self, error: Error) -> Error {
        error.at_line(self.line())
    }

    pub(super) fn error(self, cause: impl Into<String>, cure: impl Into<String>) -> Error {
        self.place(Error::input(cause, cure))
    }

    /// Takes a pass over the document, so it is for errors only.
    pub(super) fn line(self) -> u64 {
        line_at(self.document, self.value.span().start)
    }

    pub(super) fn get(self, key: &'a str) -> Option<Self> {
        Some(Self { key, value: self.value.get_ref().as_table()?.get(key)?, ..self })
    }

    /// As [`Self::get`], for a key that must be there.
    pub(super) fn need(self, key: &'a str, cure: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.error(format!("the {} has no {key}", self.key), cure))
    }

    /// The entries of a table.
    pub(super) fn entries(self) -> Option<impl Iterator<Item = Self>> {
        let table = self.value.get_ref().as_table()?;
        Some(table.iter().map(move |(key, value)| Self { key: key.get_ref(), value, ..self }))
    }

    /// The elements of a list.
    pub(super) fn elements(self) -> Option<impl Iterator<Item = Self>> {
        Some(self.value.get_ref().as_array()?.iter().map(move |value| Self { value, ..self }))
    }

    /// The first entry in the file whose key is not one of `keys`.
    pub(super) fn stranger(self, keys: &[&str]) -> Option<Self> {
        self.entries()?.filter(|entry| !keys.contains(&entry.key)).min_by_key(|entry| entry.value.span().start)
    }

    /// The error for a key that is not one of `keys`.
    pub(super) fn unknown(self, keys: &[&str]) -> Error {
        let cure = offer(self.key, keys, format!("the keys here are {}", keys.join(", ")));
        self.error(format!("unknown key {}", quote(self.key)), cure)
    }

    pub(super) fn as_text(self) -> Option<&'a str> {
        self.value.get_ref().as_str().map(trim)
    }

    pub(super) fn text(self) -> Result<&'a str> {
        let text = self.as_text().filter(|text| !text.is_empty() && !text.contains('\0'));
        text.ok_or_else(|| self.mistyped("give some text in quotes"))
    }

    /// A number, which may stand in quotes as `"5%"` must.
    pub(super) fn number(self) -> Result<f64> {
        let number = match self.value.get_ref() {
            DeValue::String(text) => return Notation::default().parse(text).map_err(|error| self.place(error)),
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => self.integer().map(|integer| integer as f64),
        };
        number.filter(|number: &f64| number.is_finite()).ok_or_else(|| self.mistyped("give a number"))
    }

    pub(super) fn truth(self) -> Result<bool> {
        let spelled = || self.as_text()?.to_lowercase().parse().ok();
        self.value.get_ref().as_bool().or_else(spelled).ok_or_else(|| self.mistyped("give true or false"))
    }

    pub(super) fn whole_number(self) -> Result<u64> {
        let from_float = || self.number().ok().filter(|number| number.fract() == 0.0).map(|number| number as i128);
        let whole = self.integer().or_else(from_float).and_then(|integer| u64::try_from(integer).ok());
        whole.ok_or_else(|| self.mistyped("give a whole number, 0 or more"))
    }

    /// The error for a value of the wrong kind.
    pub(super) fn mistyped(self, cure: &str) -> Error {
        let written: String = self.written().chars().take(SHOWN_LETTERS).collect();
        self.error(format!("{} cannot be {written}", self.key), cure)
    }

    /// The first line of the value, as the file has it.
    pub(super) fn written(self) -> &'a str {
        self.document.get(self.value.span()).and_then(|text| text.lines().next()).unwrap_or("")
    }

    fn integer(self) -> Option<i128> {
        let integer = self.value.get_ref().as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }
}

/// Undoes what a word processor or a web page does to quotes, spaces and minus signs.
fn plain_typography(text: &str) -> String {
    let plain = |letter| match letter {
        '“' | '”' | '„' => '"',
        '‘' | '’' => '\'',
        '−' => '-',
        '\n' | '\t' => letter,
        _ if is_space(letter) => ' ',
        _ => letter,
    };
    text.chars().map(plain).collect()
}

fn syntax_error(document: &str, error: &toml::de::Error) -> Error {
    let line = line_at(document, error.span().map_or(0, |span| span.start));
    let written = trim(document.lines().nth(line as usize - 1).unwrap_or(""));
    let value = written.split_once('=').map_or("", |(_, value)| trim(value.split('#').next().unwrap_or("")));
    let cure = match value.chars().next() {
        _ if error.message().contains("duplicate") => "give each key once, and start each action with [[action]]",
        Some('0'..='9') if value.ends_with('%') => "put a percentage in quotes, such as \"5%\"",
        Some('0'..='9') if value.contains(',') => "write numbers with a decimal point and no comma, such as 1200.5",
        Some('"') if value.contains('\\') => "write a path with / between its folders",
        Some(letter) if letter.is_alphabetic() => "put text in quotes",
        _ => "a campaign file is TOML, with lines such as name = \"radio\" and unit_cost = 2.5",
    };
    Error::input(format!("cannot read {}: {}", quote(written), error.message()), cure).at_line(line)
}

fn line_at(document: &str, offset: usize) -> u64 {
    1 + count_lines(&document.as_bytes()[..offset.min(document.len())])
}
