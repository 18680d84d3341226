//! Parquet tables, turned into text some rows at a time.

use super::DELIMITER;
use super::cells::{push_field, push_number, push_shown};
use super::decoder::{damaged, guarded};
use crate::graph::IdList;
use crate::{Result, memory};
use chrono::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};
use std::fs::File;
use std::io::{self, Cursor, Read};

const KIND: &str = "Parquet table";

/// The cells that are turned into text at once.
const CELLS_AT_ONCE: usize = 1 << 15;

const SECONDS_A_DAY: i64 = 86_400;

/// The names of the columns on one line, and then a line for each row. Columns of lists are left out.
pub(super) struct ParquetText {
    file: SerializedFileReader<File>,
    /// The columns that are read, each with its number in the file.
    columns: Vec<(usize, ColumnDescPtr)>,
    /// One for each of `columns`, in the row group before `next_group`.
    readers: Vec<ColumnReader>,
    next_group: usize,
    ready: Cursor<String>,
}

impl ParquetText {
    pub(super) fn open(file: File) -> Result<Self> {
        let file = guarded(KIND, || SerializedFileReader::new(file).map_err(broken))?;
        let all = file.metadata().file_metadata().schema_descr().columns().iter().cloned().enumerate();
        let columns: Vec<_> = all.filter(|(_, column)| column.max_rep_level() == 0).collect();
        let mut header = String::new();
        for (index, (_, column)) in columns.iter().enumerate() {
            push_field(&mut header, &column.path().string());
            header.push(end_of_cell(index, columns.len()));
        }
        Ok(Self { file, columns, readers: vec![], next_group: 0, ready: Cursor::new(header) })
    }

    /// The text of the next rows, which is empty at the end.
    fn next_rows(&mut self) -> Result<String> {
        loop {
            let rows = CELLS_AT_ONCE.div_ceil(self.columns.len().max(1));
            let read = |(reader, (_, column)): (_, &(_, ColumnDescPtr))| read_cells(reader, column, rows);
            let cells: Vec<_> = self.readers.iter_mut().zip(&self.columns).map(read).collect::<Result<_>>()?;
            let rows = cells.first().map_or(0, IdList::len);
            if cells.iter().any(|column| column.len() != rows) {
                return Err(damaged(KIND, "its columns differ in length"));
            }
            if rows > 0 || self.next_group == self.file.num_row_groups() {
                return Ok(join(&cells, rows));
            }
            self.open_next_group()?;
        }
    }

    fn open_next_group(&mut self) -> Result<()> {
        let group = self.file.get_row_group(self.next_group).map_err(broken)?;
        // A column may be a single page, which is decoded whole.
        let size = group.metadata().total_byte_size().try_into().unwrap_or(0);
        memory::require(size, || "a row group of the Parquet table".into())?;
        let readers = self.columns.iter().map(|(number, _)| group.get_column_reader(*number).map_err(broken));
        self.readers = readers.collect::<Result<_>>()?;
        self.next_group += 1;
        Ok(())
    }
}

impl Read for ParquetText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.ready = Cursor::new(guarded(KIND, || self.next_rows()).map_err(io::Error::other)?);
        }
        self.ready.read(buffer)
    }
}

fn broken(error: ParquetError) -> crate::Error {
    damaged(KIND, error)
}

fn end_of_cell(column: usize, columns: usize) -> char {
    if column + 1 == columns { '\n' } else { DELIMITER.into() }
}

fn join(columns: &[IdList], rows: usize) -> String {
    let mut text = String::new();
    for row in 0..rows {
        for (index, column) in columns.iter().enumerate() {
            text.push_str(column.get(row));
            text.push(end_of_cell(index, columns.len()));
        }
    }
    text
}

/// Up to `rows` more cells of a column.
fn read_cells(reader: &mut ColumnReader, column: &ColumnDescriptor, rows: usize) -> Result<IdList> {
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
    Decimal { decimals: i32 },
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
            (Some(LogicalType::Timestamp(kind) | LogicalType::Time(kind)), _) => match kind.unit {
                TimeUnit::MILLIS => time(1000),
                TimeUnit::MICROS => time(1_000_000),
                TimeUnit::NANOS => time(1_000_000_000),
            },
            (_, TIMESTAMP_MILLIS | TIME_MILLIS) => time(1000),
            (_, TIMESTAMP_MICROS | TIME_MICROS) => time(1_000_000),
            (_, DATE) => Self::Date,
            (_, DECIMAL) => Self::Decimal { decimals: column.type_scale() },
            (_, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    fn push_integer(self, cell: &mut String, value: i128) {
        match self {
            Self::Decimal { decimals: decimals @ 1.. } => {
                push_number(cell, format!("{value}e-{decimals}").parse().unwrap_or(f64::NAN));
            }
            Self::Date => push_time(cell, (value as i64).saturating_mul(SECONDS_A_DAY)),
            Self::Time { ticks_a_second } => push_time(cell, (value as i64).div_euclid(ticks_a_second)),
            _ => cell.push_str(itoa::Buffer::new().format(value)),
        }
    }

    fn push_bytes(self, cell: &mut String, bytes: &[u8]) {
        match (self, str::from_utf8(bytes)) {
            (Self::Decimal { .. }, _) if (1..=size_of::<i128>()).contains(&bytes.len()) => {
                let value =
                    bytes[1..].iter().fold(i128::from(bytes[0] as i8), |high, &byte| high << 8 | i128::from(byte));
                self.push_integer(cell, value);
            }
            (Self::Plain, Ok(text)) => push_field(cell, text),
            _ => {
                for (index, byte) in bytes.iter().enumerate() {
                    let dash = if self == Self::Uuid && [4, 6, 8, 10].contains(&index) { "-" } else { "" };
                    push_shown(cell, format_args!("{dash}{byte:02x}"));
                }
            }
        }
    }
}

fn push_time(cell: &mut String, seconds: i64) {
    match DateTime::from_timestamp(seconds, 0) {
        Some(time) if seconds % SECONDS_A_DAY == 0 => push_shown(cell, time.date_naive()),
        Some(time) => push_shown(cell, time.naive_utc()),
        None => {}
    }
}
