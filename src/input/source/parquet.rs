//! Parquet tables, turned into text some rows at a time.

use super::DELIMITER;
use super::cells::push_field;
use super::decoder::{damaged, guarded};
use super::parquet_cells::{KIND, broken, read_cells};
use crate::graph::IdList;
use crate::input::words::some_of;
use crate::{Result, memory};
use parquet::column::reader::ColumnReader;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescPtr;
use std::fs::File;
use std::io::{self, Cursor, Read};

/// The cells that are turned into text at once.
const CELLS_AT_ONCE: usize = 1 << 15;

/// The names of the columns on one line, and then a line for each row. Columns of lists are left out.
pub(super) struct ParquetText {
    file: SerializedFileReader<File>,
    /// The columns that are read, each with its number in the file.
    columns: Vec<(usize, ColumnDescPtr)>,
    /// One for each of `columns`, in the row group before `next_group`.
    readers: Vec<ColumnReader>,
    next_group: usize,
    /// What ends each line.
    tail: String,
    ready: Cursor<String>,
}

impl ParquetText {
    pub(super) fn open(file: File, notices: &mut Vec<String>) -> Result<Self> {
        let file = guarded(KIND, || SerializedFileReader::new(file).map_err(broken))?;
        let about = file.metadata().file_metadata();
        let all = about.schema_descr().columns().iter().cloned().enumerate();
        let (mut columns, lists): (Vec<_>, Vec<_>) = all.partition(|(_, column)| column.max_rep_level() == 0);
        if !lists.is_empty() {
            let names = some_of(lists.iter().filter_map(|(_, column)| column.path().parts().first()));
            notices.push(format!(
                "the lists in {names} are left out; if they hold neighbours, give each a row of its own, as explode does"
            ));
        }
        if is_saved_matrix(about, &columns) {
            columns.rotate_right(1);
        }
        let mut text =
            Self { file, columns, readers: vec![], next_group: 0, tail: "\n".into(), ready: Cursor::default() };
        text.ready = Cursor::new(text.header() + "\n");
        Ok(text)
    }

    /// The names of the columns, without a line end.
    pub(super) fn header(&self) -> String {
        let mut header = String::new();
        for (index, (_, column)) in self.columns.iter().enumerate() {
            header.extend((index > 0).then_some(char::from(DELIMITER)));
            push_field(&mut header, &column.path().string());
        }
        header
    }

    /// Only the rows, each followed by `tail` in place of its line end.
    pub(super) fn into_rows(self, tail: String) -> Self {
        Self { tail, ready: Cursor::default(), ..self }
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
                return Ok(join(&cells, rows, &self.tail));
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

/// Whether pandas saved a square frame with its index. That comes last, where a matrix has its rows' names first.
fn is_saved_matrix(about: &FileMetaData, columns: &[(usize, ColumnDescPtr)]) -> bool {
    let pandas = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let index = pandas.and_then(|entry| serde_json::from_str::<serde_json::Value>(entry.value.as_ref()?).ok());
    let is_index = |(_, last): &(usize, ColumnDescPtr)| index.is_some_and(|it| it["index_columns"][0] == last.name());
    columns.len() > 3 && about.num_rows() == columns.len() as i64 - 1 && columns.last().is_some_and(is_index)
}

fn join(columns: &[IdList], rows: usize, tail: &str) -> String {
    let mut text = String::new();
    for row in 0..rows {
        for column in columns {
            text.push_str(column.get(row));
            text.push(DELIMITER.into());
        }
        text.pop();
        text.push_str(tail);
    }
    text
}
