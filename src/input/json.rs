//! A JSON text whose values are parsed one by one, so that each has its line and a long list takes little memory.

use super::text::{MAX_ROW_BYTES, MAX_WHOLE_BYTES, Text, count_lines, too_long};
use super::words::detail;
use crate::{Error, Result, memory};
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;
use std::cell::Cell;

/// The memory that a byte may take once it is parsed, and an element until then.
const PARSED_BYTES_A_BYTE: u64 = 200;
const ELEMENT_BYTES: u64 = 32;

pub(super) struct Json {
    text: String,
    /// What to do if it is damaged, or has another form.
    cure: &'static str,
    /// The last place whose line was asked for, and that line.
    place: Cell<(usize, u64)>,
}

impl Json {
    pub fn read(text: &mut Text, cure: &'static str) -> Result<Self> {
        let text = text.whole(MAX_WHOLE_BYTES)?;
        let elements = memchr::memchr_iter(b',', text.as_bytes()).count() as u64;
        memory::require(elements * ELEMENT_BYTES, || "the JSON".into())?;
        Ok(Self { text, cure, place: Cell::new((0, 1)) })
    }

    /// The whole text as one value, which may borrow from it.
    pub fn whole<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        serde_json::from_str(self.text.trim_end()).map_err(|error| self.error(error, 1))
    }

    /// The values at its top, of which JSON Lines has several.
    pub fn values(&self) -> Result<Vec<&RawValue>> {
        let values = serde_json::Deserializer::from_str(&self.text).into_iter();
        values.collect::<Result<_, _>>().map_err(|error| self.error(error, 1))
    }

    pub fn parse<'a, T: Deserialize<'a>>(&self, value: &'a RawValue) -> Result<T> {
        if value.get().len() > MAX_ROW_BYTES {
            return Err(too_long().at_line(self.line(value)));
        }
        memory::require(value.get().len() as u64 * PARSED_BYTES_A_BYTE, || "the JSON".into())?;
        self.split(value)
    }

    /// The elements of a list, or the values of an object.
    pub fn elements<'a>(&self, value: &'a RawValue) -> Result<Vec<&'a RawValue>> {
        if value.get().starts_with('[') { self.split(value) } else { Ok(self.entries(value)?.into_values().collect()) }
    }

    /// The entries of an object. Any other value has none.
    pub fn entries<'a>(&self, value: &'a RawValue) -> Result<IndexMap<String, &'a RawValue>> {
        if value.get().starts_with('{') { self.split(value) } else { Ok(IndexMap::new()) }
    }

    /// The line of one of its values. That is quick if they are asked for in their order.
    pub fn line(&self, value: &RawValue) -> u64 {
        let offset = value.get().as_ptr().addr() - self.text.as_ptr().addr();
        let (start, line) = Some(self.place.get()).filter(|place| place.0 <= offset).unwrap_or((0, 1));
        self.place.set((offset, line + count_lines(&self.text[start..offset])));
        self.place.get().1
    }

    /// As [`Self::parse`], for a type that leaves what is inside unparsed.
    pub fn split<'a, T: Deserialize<'a>>(&self, value: &'a RawValue) -> Result<T> {
        serde_json::from_str(value.get()).map_err(|error| self.error(error, self.line(value)))
    }

    fn error(&self, error: serde_json::Error, first_line: u64) -> Error {
        let line = first_line + (error.line() as u64).saturating_sub(1);
        Error::input(format!("the JSON is damaged, or has another form ({})", detail(error)), self.cure).at_line(line)
    }
}
