//! The values of a Parquet column as text.

use super::cells::{pad_decimals, push_field, push_number, push_shown};
use super::decoder::damaged;
use crate::graph::IdList;
use crate::{Error, Result, memory};
use chrono::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

pub(super) const KIND: &str = "Parquet table";

const SECONDS_A_DAY: i64 = 86_400;

/// The widest decimals that any program writes have 76 digits, in 32 bytes.
const MOST_DIGITS: usize = 76;
const MOST_DECIMAL_BYTES: usize = 32;

pub(super) fn broken(error: ParquetError) -> Error {
    damaged(KIND, error)
}

/// Up to `rows` more cells of a column.
pub(super) fn read_cells(reader: &mut ColumnReader, column: &ColumnDescriptor, rows: usize) -> Result<IdList> {
    use ColumnReader::*;
    let meaning = Meaning::of(column);
    let span = (column.max_def_level(), rows);
    match reader {
        BoolColumnReader(reader) => decode(reader, span, |cell, value| push_shown(cell, value)),
        Int32ColumnReader(reader) => decode(reader, span, |cell, &value| {
            meaning.push_integer(cell, if meaning == Meaning::Unsigned { (value as u32).into() } else { value.into() });
        }),
        Int64ColumnReader(reader) => decode(reader, span, |cell, &value| {
            meaning.push_integer(cell, if meaning == Meaning::Unsigned { (value as u64).into() } else { value.into() });
        }),
        Int96ColumnReader(reader) => decode(reader, span, |cell, value| push_time(cell, value.to_seconds())),
        // By way of its shortest digits, 0.1 in single precision stays 0.1.
        FloatColumnReader(reader) => decode(reader, span, |cell, value| {
            push_number(cell, value.to_string().parse().unwrap_or(f64::NAN));
        }),
        DoubleColumnReader(reader) => decode(reader, span, |cell, &value| push_number(cell, value)),
        ByteArrayColumnReader(reader) => decode(reader, span, |cell, value| meaning.push_bytes(cell, value.data())),
        FixedLenByteArrayColumnReader(reader) => {
            decode(reader, span, |cell, value| meaning.push_bytes(cell, value.data()))
        }
    }
}

/// A cell has a value if its definition level is `present`, and is empty otherwise.
fn decode<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    (present, rows): (i16, usize),
    push: impl Fn(&mut String, &T::T),
) -> Result<IdList> {
    let (mut levels, mut values, mut cells, mut cell) = (vec![], vec![], IdList::default(), String::new());
    let (rows, ..) = reader.read_records(rows, Some(&mut levels), None, &mut values).map_err(broken)?;
    let mut values = values.iter();
    for row in 0..rows {
        cell.clear();
        if levels.get(row).is_none_or(|&level| level == present) {
            push(&mut cell, values.next().ok_or_else(|| damaged(KIND, "a value is missing"))?);
        }
        let before = cells.bytes();
        cells.push(&cell);
        memory::require_growth(before, cells.bytes(), || "a column of the Parquet table".into())?;
    }
    Ok(cells)
}

/// What the integers or bytes of a column stand for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal { decimals: usize },
    Half,
    Date,
    Time { ticks_a_second: i64 },
    Uuid,
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType::*;
        let time = |ticks_a_second| Self::Time { ticks_a_second };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Half,
            (Some(LogicalType::Timestamp(kind) | LogicalType::Time(kind)), _) => match kind.unit {
                TimeUnit::MILLIS => time(1000),
                TimeUnit::MICROS => time(1_000_000),
                TimeUnit::NANOS => time(1_000_000_000),
            },
            (_, TIMESTAMP_MILLIS | TIME_MILLIS) => time(1000),
            (_, TIMESTAMP_MICROS | TIME_MICROS) => time(1_000_000),
            (_, DATE) => Self::Date,
            (_, DECIMAL) => Self::Decimal { decimals: column.type_scale().clamp(0, u8::MAX.into()) as usize },
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    fn push_integer(self, cell: &mut String, value: i128) {
        match self {
            Self::Decimal { decimals } => push_decimal(cell, value < 0, &value.unsigned_abs().to_string(), decimals),
            Self::Date => push_time(cell, (value as i64).saturating_mul(SECONDS_A_DAY)),
            Self::Time { ticks_a_second } => push_time(cell, (value as i64).div_euclid(ticks_a_second)),
            _ => cell.push_str(itoa::Buffer::new().format(value)),
        }
    }

    fn push_bytes(self, cell: &mut String, bytes: &[u8]) {
        match (self, str::from_utf8(bytes)) {
            (Self::Decimal { decimals }, _) if (1..=MOST_DECIMAL_BYTES).contains(&bytes.len()) => {
                push_decimal(cell, bytes[0] >= 0x80, &magnitude(bytes), decimals);
            }
            (Self::Half, _) if bytes.len() == 2 => {
                push_number(cell, half::f16::from_le_bytes([bytes[0], bytes[1]]).into())
            }
            (Self::Plain, Ok(text)) => push_field(cell, text),
            _ => {
                // Digits alone would pass for a number.
                cell.push_str(if matches!(self, Self::Decimal { .. } | Self::Half) { "0x" } else { "" });
                for (index, byte) in bytes.iter().enumerate() {
                    let dash = if self == Self::Uuid && [4, 6, 8, 10].contains(&index) { "-" } else { "" };
                    push_shown(cell, format_args!("{dash}{byte:02x}"));
                }
            }
        }
    }
}

/// The decimal digits of the absolute value of a big-endian integer in two's complement.
fn magnitude(bytes: &[u8]) -> String {
    const BASE: u64 = 10u64.pow(16);
    let is_negative = bytes[0] >= 0x80;
    // The least significant first. A negative number is its inverted bytes and 1.
    let mut limbs = [0u64; MOST_DIGITS / 16 + 1];
    let mut multiply_add = |factor: u64, mut carry: u64| {
        for limb in &mut limbs {
            let sum = *limb * factor + carry;
            (*limb, carry) = (sum % BASE, sum / BASE);
        }
    };
    bytes.iter().for_each(|&byte| multiply_add(256, if is_negative { !byte } else { byte }.into()));
    multiply_add(1, is_negative.into());
    limbs.iter().rev().skip_while(|&&limb| limb == 0).map(|limb| format!("{limb:016}")).collect()
}

/// Appends `digits` with a point before the last `decimals` of them. Every digit is kept, since it may be an id.
fn push_decimal(cell: &mut String, is_negative: bool, digits: &str, decimals: usize) {
    let digits = format!("{:0>1$}", digits.trim_start_matches('0'), decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let (start, fraction) = (cell.len(), fraction.trim_end_matches('0'));
    cell.extend([if is_negative { "-" } else { "" }, whole, if fraction.is_empty() { "" } else { "." }, fraction]);
    pad_decimals(cell, start);
}

fn push_time(cell: &mut String, seconds: i64) {
    match DateTime::from_timestamp(seconds, 0) {
        Some(time) if seconds % SECONDS_A_DAY == 0 => push_shown(cell, time.date_naive()),
        Some(time) => push_shown(cell, time.naive_utc()),
        None => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_of_any_width_keeps_every_digit() {
        for value in [0, 7, -1, -256, 1125, 10i128.pow(16), i128::MAX, i128::MIN] {
            let wide = [[if value < 0 { 0xff } else { 0 }; 16], value.to_be_bytes()].concat();
            let [mut whole, mut scaled] = [String::new(), String::new()];
            Meaning::Decimal { decimals: 0 }.push_bytes(&mut whole, &wide);
            Meaning::Decimal { decimals: 3 }.push_bytes(&mut scaled, &wide[13..]);
            assert_eq!((whole, scaled.parse::<f64>()), (value.to_string(), format!("{value}e-3").parse()));
        }
    }
}
