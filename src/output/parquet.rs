//! Writes a table as Parquet, a row group at a time.

use super::table::{Cell, Kind};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;
use std::io::{self, Write};

const GROUP_ROWS: usize = 1 << 17;

pub(super) fn write<'a>(
    file: impl Write + Send,
    columns: &[(&str, Kind)],
    rows: impl Iterator<Item = impl AsRef<[Cell<'a>]>>,
) -> Result<()> {
    let fields = columns.iter().map(|&(name, kind)| field(name, kind).map(Into::into)).collect::<Result<_>>()?;
    let schema = Type::group_type_builder("table").with_fields(fields).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let (mut writer, mut rows) = (SerializedFileWriter::new(file, schema.into(), properties.into())?, rows.peekable());
    while rows.peek().is_some() {
        let (held, mut group) = (Vec::from_iter(rows.by_ref().take(GROUP_ROWS)), writer.next_row_group()?);
        for (place, (_, kind)) in columns.iter().enumerate() {
            let (column, cells) =
                (group.next_column()?.expect("it has a field"), held.iter().map(|row| &row.as_ref()[place]));
            match kind {
                Kind::Count => write_column::<Int64Type>(column, cells, |cell| match cell {
                    Cell::Count(count) => Some(*count as i64),
                    _ => None,
                }),
                Kind::Number => write_column::<DoubleType>(column, cells, |cell| match cell {
                    Cell::Number(number) | Cell::Spelled(number, _) => Some(*number),
                    _ => None,
                }),
                Kind::Name | Kind::Id | Kind::Word => write_column::<ByteArrayType>(column, cells, |cell| match cell {
                    Cell::Text(text) => Some(text.as_bytes().into()),
                    _ => None,
                }),
            }?;
        }
        group.close()?;
    }
    writer.close().map(drop)
}

/// Gives back the system's own error, such as that of a closed pipe.
pub(super) fn to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

fn field(name: &str, kind: Kind) -> Result<Type> {
    let (physical, logical) = match kind {
        Kind::Count => (Physical::INT64, None),
        Kind::Number => (Physical::DOUBLE, None),
        Kind::Name | Kind::Id | Kind::Word => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    };
    Type::primitive_type_builder(name, physical)
        .with_repetition(Repetition::OPTIONAL)
        .with_logical_type(logical)
        .build()
}

fn write_column<'a, 'b: 'a, T: DataType>(
    mut column: SerializedColumnWriter,
    cells: impl Iterator<Item = &'a Cell<'b>>,
    value: impl Fn(&Cell) -> Option<T::T>,
) -> Result<()> {
    let (mut values, mut levels) = (vec![], vec![]);
    for value in cells.map(value) {
        levels.push(value.is_some().into());
        values.extend(value);
    }
    column.typed::<T>().write_batch(&values, Some(&levels), None)?;
    column.close()
}
