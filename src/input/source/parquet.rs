//! Parquet tables. Each row group is a frame, whose columns are decoded when they are asked for.

use super::frame::{number_text, padded};
use super::{Bytes, Column, Frame, Kind, Origin, guarded, header_line, unreadable};
use crate::input::words::some_of;
use crate::{Result, memory};
use chrono::{DateTime, NaiveTime};
use parquet::basic::{LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::record::Field;
use std::fs::File;
use std::sync::Arc;

const KIND: &str = "Parquet table";

/// The memory of a decoded cell, beside its own bytes.
const CELL_BYTES: u64 = 32;

struct Part {
    /// A table may have more parts than a process may have open files.
    open: Box<dyn Fn() -> std::io::Result<File> + Send + Sync>,
    metadata: ParquetMetaData,
    /// The numbers of the columns that are read, and then the values of those that the file's folders stand for.
    columns: Vec<usize>,
    constants: Vec<String>,
}

struct RowGroup(Arc<Part>, usize);

/// The line with the names of the columns.
pub(super) fn read_file(file: File, origin: &mut Origin) -> Result<Bytes<'static>> {
    Ok(header_line(&read(move || file.try_clone(), &[], origin)?))
}

/// Adds the row groups, and returns the names of the columns. Columns of lists are left out, and those of a `partition` added.
pub(super) fn read(
    open: impl Fn() -> std::io::Result<File> + Send + Sync + 'static,
    partition: &[(String, String)],
    origin: &mut Origin,
) -> Result<Vec<String>> {
    let metadata = guarded(KIND, || ParquetMetaDataReader::new().parse_and_finish(&open()?))?;
    let (about, all) = (metadata.file_metadata(), metadata.file_metadata().schema_descr().columns());
    let (mut columns, lists): (Vec<_>, Vec<_>) = (0..all.len()).partition(|&column| all[column].max_rep_level() == 0);
    if !lists.is_empty() {
        let names = some_of(lists.iter().filter_map(|&column| all[column].path().parts().first()));
        origin.notices.push(format!(
            "the lists in {names} are left out; if they hold neighbours, give each a row of its own, as explode does"
        ));
    }
    // pandas saves a frame's index last, where a matrix has its rows' names first.
    let pandas = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let pandas = pandas.and_then(|entry| serde_json::from_str::<serde_json::Value>(entry.value.as_ref()?).ok());
    let is_index = |&last: &usize| pandas.is_some_and(|pandas| pandas["index_columns"][0] == all[last].name());
    if columns.len() > 3 && about.num_rows() == columns.len() as i64 - 1 && columns.last().is_some_and(is_index) {
        columns.rotate_right(1);
    }
    let names = Vec::from_iter(columns.iter().map(|&column| all[column].path().string()));
    // Some programs keep a partition's column in the files as well.
    let (added, constants) = partition.iter().filter(|(name, _)| !names.contains(name)).cloned().unzip();
    let part = Arc::new(Part { open: Box::new(open), metadata, columns, constants });
    let groups =
        (0..part.metadata.num_row_groups()).map(|group| Box::new(RowGroup(part.clone(), group)) as Box<dyn Frame>);
    origin.frames.extend(groups);
    origin.kind = Kind::Parquet;
    Ok([names, added].concat())
}

impl Frame for RowGroup {
    fn shape(&self) -> (usize, usize) {
        let (Self(part, group), width) = (self, self.0.columns.len() + self.0.constants.len());
        (if part.columns.is_empty() { 0 } else { part.metadata.row_group(*group).num_rows().max(0) as usize }, width)
    }

    fn cells(&self, column: usize, rows: usize) -> Result<Column> {
        let Self(part, group) = self;
        let Some(&stored) = part.columns.get(column) else {
            let value = part.constants[column - part.columns.len()].clone();
            return Ok(Column::Texts((Box::new([0]), 0), vec![value]));
        };
        let chunk = part.metadata.row_group(*group).columns().get(stored);
        let chunk = chunk.ok_or_else(|| unreadable(KIND, "a column is missing"))?;
        let bytes = (rows as u64).saturating_mul(CELL_BYTES).saturating_add(chunk.uncompressed_size().max(0) as u64);
        memory::require(bytes, || "a row group of the Parquet table".into())?;
        guarded(KIND, || {
            use ColumnReader::*;
            let about = &chunk.column_descr_ptr();
            let pages = SerializedPageReader::new(Arc::new((part.open)()?), chunk, self.shape().0, None)?;
            let long = |&value: &i64| match about.logical_type_ref() {
                Some(LogicalType::Timestamp(it)) if it.unit == TimeUnit::NANOS => Field::TimestampMicros(value / 1000),
                Some(LogicalType::Time(it)) if it.unit == TimeUnit::NANOS => Field::TimeMicros(value / 1000),
                _ => Field::convert_int64(about, value),
            };
            let bytes = |value: &ByteArray| match about.logical_type_ref() {
                Some(LogicalType::Uuid) => Field::Str(hexadecimal(value.data(), &[4, 6, 8, 10])),
                _ => Field::convert_byte_array(about, value.clone()).unwrap_or_else(|_| Field::Bytes(value.clone())),
            };
            let span = (about.max_def_level(), rows);
            match get_column_reader(about.clone(), Box::new(pages)) {
                BoolColumnReader(reader) => decode(reader, span, |&value| Field::Bool(value)),
                Int32ColumnReader(reader) => decode(reader, span, |&value| Field::convert_int32(about, value)),
                Int64ColumnReader(reader) => decode(reader, span, long),
                Int96ColumnReader(reader) => decode(reader, span, |&value| Field::convert_int96(about, value)),
                FloatColumnReader(reader) => decode(reader, span, |&value| Field::Float(value)),
                DoubleColumnReader(reader) => decode(reader, span, |&value| Field::Double(value)),
                ByteArrayColumnReader(reader) => decode(reader, span, bytes),
                FixedLenByteArrayColumnReader(reader) => decode(reader, span, |value| bytes(value)),
            }
        })
    }
}

/// A cell has a value if its definition level is `present`, and is empty otherwise.
fn decode<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    (present, rows): (i16, usize),
    field: impl Fn(&T::T) -> Field,
) -> Result<Column, ParquetError> {
    let (mut levels, mut values) = (vec![], vec![]);
    if reader.read_records(rows, Some(&mut levels), None, &mut values)?.0 < rows {
        return Err(ParquetError::EOF("a column is too short".into()));
    }
    let fields = || {
        let mut values = values.iter().map(&field);
        let is_filled = (0..rows).map(|row| levels.get(row).is_none_or(|&level| level == present));
        is_filled.map(move |is_filled| if is_filled { values.next().unwrap_or(Field::Null) } else { Field::Null })
    };
    Ok(if let Some(integers) = fields().map(|field| integer(&field)).collect::<Option<Vec<_>>>() {
        Column::Integers((Box::new(integers), 1))
    } else if let Some(floats) = fields().map(|field| float(&field)).collect::<Option<Vec<_>>>() {
        Column::Floats((Box::new(floats), 1))
    } else {
        let (mut all, mut ends) = (String::new(), vec![0]);
        for field in fields() {
            all.push_str(&text(field));
            ends.push(all.len());
        }
        Column::Joined(all, ends)
    })
}

fn integer(field: &Field) -> Option<i64> {
    match *field {
        Field::Int(value) => Some(value.into()),
        Field::UInt(value) => Some(value.into()),
        Field::Long(value) => Some(value),
        _ => None,
    }
}

fn float(field: &Field) -> Option<f64> {
    match *field {
        Field::Null => Some(f64::NAN),
        Field::Float16(value) => Some(value.into()),
        // By way of its shortest digits, 0.1 in single precision stays 0.1.
        Field::Float(value) => value.to_string().parse().ok(),
        Field::Double(value) => Some(value),
        _ => None,
    }
}

fn text(field: Field) -> String {
    let moment = |micros: i64| match DateTime::from_timestamp_micros(micros) {
        Some(time) if time.time() == NaiveTime::MIN => time.date_naive().to_string(),
        time => time.map_or(String::new(), |time| time.naive_utc().to_string()),
    };
    match field {
        Field::Str(text) => text,
        Field::Bytes(bytes) => bytes.as_utf8().map_or_else(|_| hexadecimal(bytes.data(), &[]), String::from),
        // Every digit is kept, since it may be an id.
        Field::Decimal(_) => padded(field.to_string().trim_end_matches('0').trim_end_matches('.').into()),
        Field::Date(days) => moment(i64::from(days).saturating_mul(86_400_000_000)),
        Field::TimestampMillis(millis) => moment(millis.saturating_mul(1000)),
        Field::TimestampMicros(micros) => moment(micros),
        _ => float(&field).map_or_else(|| field.to_string(), number_text),
    }
}

fn hexadecimal(bytes: &[u8], dashes: &[usize]) -> String {
    let dash = |place| if dashes.contains(&place) { "-" } else { "" };
    bytes.iter().enumerate().map(|(place, byte)| format!("{}{byte:02x}", dash(place))).collect()
}
