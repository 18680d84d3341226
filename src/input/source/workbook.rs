//! Excel and OpenDocument workbooks: picks a sheet, and turns it into text.

use super::cells::{push_number, push_shown, push_text};
use super::decoder::{damaged, guarded};
use super::{DELIMITER, SheetSearch, WorkbookKind, ods};
use crate::input::words::{quote, same_name, some_of, trim};
use crate::{Error, Result, memory};
use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};
use std::fs::File;
use std::io::{BufReader, Seek};
use std::sync::atomic::AtomicBool;

const KIND: &str = "workbook";

/// A sheet's header is among this many first rows that are not empty.
const HEADER_ROWS: usize = 30;

/// The rows and columns that any spreadsheet has at most.
const MAX_ROWS: u32 = 1 << 24;
const MAX_COLUMNS: u32 = 1 << 14;

/// The memory that decoding takes for each byte of a workbook, once that is unpacked.
const BYTES_A_BYTE: u64 = 4;

type Workbook = Sheets<BufReader<File>>;

/// What tells the sheet to read.
pub(super) struct SheetChoice<'a> {
    /// The caller's word, if any.
    pub(super) name: Option<&'a str>,
    pub(super) search: &'a SheetSearch<'a>,
    pub(super) interrupt: Option<&'a AtomicBool>,
}

/// The text of one sheet, and a notice if it was picked from several. `size` is that of the workbook when unpacked.
pub(super) fn read(
    mut file: File,
    size: u64,
    kind: WorkbookKind,
    choice: &SheetChoice,
) -> Result<(String, Option<String>)> {
    memory::require(size.saturating_mul(BYTES_A_BYTE), || "the workbook".into())?;
    if matches!(kind, WorkbookKind::Ods) {
        memory::require(ods::decoded_bytes(&file).unwrap_or(0), || "the workbook".into())?;
    }
    file.rewind().map_err(|error| damaged(KIND, error))?;
    guarded(KIND, || pick_sheet(&mut open(BufReader::new(file), kind).map_err(|error| damaged(KIND, error))?, choice))
}

fn open(file: BufReader<File>, kind: WorkbookKind) -> Result<Workbook, calamine::Error> {
    Ok(match kind {
        WorkbookKind::Xlsx => Sheets::Xlsx(Xlsx::new(file)?),
        WorkbookKind::Xlsb => Sheets::Xlsb(Xlsb::new(file)?),
        WorkbookKind::Xls => {
            // Its sheets are decoded whole, with every empty cell. The rest of the memory is for a copy and the text.
            let mut options = XlsOptions::default();
            options.max_cells = options.max_cells.min((memory::free() / BYTES_A_BYTE) as usize / size_of::<Data>());
            Sheets::Xls(Xls::new_with_options(file, options)?)
        }
        WorkbookKind::Ods => Sheets::Ods(Ods::new(file)?),
    })
}

fn pick_sheet(workbook: &mut Workbook, choice: &SheetChoice) -> Result<(String, Option<String>)> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = choice.name {
        let names = || sheets.iter().map(|sheet| &sheet.name);
        let name = names().find(|name| *name == wanted).or_else(|| names().find(|name| same_name(name, wanted)));
        let missing = || {
            Error::input(
                format!("there is no sheet {}", quote(wanted)),
                format!("the workbook has {}", some_of(names())),
            )
        };
        return Ok((read_sheet(workbook, name.ok_or_else(missing)?, choice)?.text, None));
    }
    let mut filled = vec![];
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let SheetText { text, first_rows, .. } = read_sheet(workbook, &sheet.name, choice)?;
        let merit = first_rows.iter().map(|row| (choice.search.merit)(row)).max();
        filled.extend(merit.map(|merit| (merit, &sheet.name, text)));
    }
    let (several, best) = (filled.len() > 1, filled.iter().map(|sheet| sheet.0).max());
    filled.retain(|sheet| Some(sheet.0) == best);
    if filled.len() > 1 {
        let names = some_of(filled.iter().map(|sheet| sheet.1));
        let cause = format!("the workbook has {} sheets that could be meant: {names}", filled.len());
        return Err(Error::input(cause, choice.search.cure));
    }
    let (_, name, text) =
        filled.pop().ok_or_else(|| Error::input("the workbook is empty", "check that it is the right file"))?;
    Ok((text, several.then(|| format!("of the sheets in the workbook, {} was read", quote(name)))))
}

fn read_sheet(workbook: &mut Workbook, name: &str, choice: &SheetChoice) -> Result<SheetText> {
    let mut sheet = SheetText::default();
    let mut add = |place, value: &Data| Error::if_interrupted(choice.interrupt).and_then(|()| sheet.add(place, value));
    // Cell by cell where the format allows, since a whole range takes memory for every empty cell up to a stray one.
    match workbook {
        Sheets::Xlsx(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(name).map_err(|error| damaged(KIND, error))?;
            while let Some(cell) = cells.next_cell().map_err(|error| damaged(KIND, error))? {
                add(cell.get_position(), &cell.get_value().clone().into())?;
            }
        }
        Sheets::Xlsb(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(name).map_err(|error| damaged(KIND, error))?;
            while let Some(cell) = cells.next_cell().map_err(|error| damaged(KIND, error))? {
                add(cell.get_position(), &cell.get_value().clone().into())?;
            }
        }
        _ => {
            let range = workbook.worksheet_range(name).map_err(|error| damaged(KIND, error))?;
            let (top, left) = range.start().unwrap_or_default();
            range
                .used_cells()
                .try_for_each(|(row, column, value)| add((top + row as u32, left + column as u32), value))?;
        }
    }
    Ok(sheet)
}

#[derive(Default)]
struct SheetText {
    text: String,
    /// The row and the column of the last cell.
    last: Option<(u32, u32)>,
    filled_rows: usize,
    /// The cells that are not empty, of the rows that may be the header.
    first_rows: Vec<Vec<String>>,
}

impl SheetText {
    fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        if matches!(value, Data::Empty) || matches!(value, Data::String(text) if trim(text).is_empty()) {
            return Ok(());
        }
        if self.last.is_some_and(|last| last >= (row, column)) || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged(KIND, "a cell is out of place"));
        }
        let (before, last) = (self.text.len(), self.last.replace((row, column)));
        let (last_row, last_column) = last.unwrap_or_default();
        let tabs = column - if row == last_row { last_column } else { 0 };
        self.text.extend((last_row..row).map(|_| '\n').chain((0..tabs).map(|_| char::from(DELIMITER))));
        self.filled_rows += usize::from(last.is_none() || row > last_row);
        if self.filled_rows <= HEADER_ROWS {
            self.first_rows.resize(self.filled_rows, vec![]);
            self.first_rows[self.filled_rows - 1].push(value.to_string());
        }
        push_value(&mut self.text, value);
        memory::require_growth(before, self.text.len(), || "the sheet".into())
    }
}

fn push_value(line: &mut String, value: &Data) {
    match value {
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => push_text(line, text, false),
        Data::Float(number) => push_number(line, *number),
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            push_shown(line, format_args!("{year:04}-{month:02}-{day:02}"));
            if (hour, minute, second) != (0, 0, 0) {
                push_shown(line, format_args!(" {hour:02}:{minute:02}:{second:02}"));
            }
        }
        // An error such as #REF! starts like a comment.
        Data::Error(error) => push_text(line, &error.to_string(), true),
        _ => push_shown(line, value),
    }
}
