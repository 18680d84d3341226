//! Excel and OpenDocument workbooks: picks a sheet, and turns it into text.

use super::decoder::{damaged, guarded};
use super::sheet::{KIND, SheetText};
use super::{SheetSearch, WorkbookKind, ods};
use crate::input::words::{quote, same_name, some_of};
use crate::{Error, Result, memory};
use calamine::{Data, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};
use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::sync::atomic::AtomicBool;

/// The memory that decoding takes for each byte of a workbook, once that is unpacked.
const BYTES_A_BYTE: u64 = 4;

struct Workbook {
    sheets: Sheets<BufReader<File>>,
    /// The merged cells of each sheet, if they are known without its decoder.
    merges: Option<HashMap<String, Vec<Dimensions>>>,
}

/// What tells the sheet to read.
pub(super) struct SheetChoice<'a> {
    /// The caller's word, if any.
    pub(super) name: Option<&'a str>,
    pub(super) search: &'a SheetSearch<'a>,
    pub(super) interrupt: Option<&'a AtomicBool>,
}

/// The text of one sheet. `size` is that of the workbook when unpacked.
pub(super) fn read(
    mut file: File,
    size: u64,
    kind: WorkbookKind,
    choice: &SheetChoice,
    notices: &mut Vec<String>,
) -> Result<String> {
    memory::require(size.saturating_mul(BYTES_A_BYTE), || "the workbook".into())?;
    let merges = match kind {
        WorkbookKind::Ods => {
            let survey = ods::survey(&file).unwrap_or_default();
            memory::require(survey.bytes, || "the workbook".into())?;
            Some(survey.merges)
        }
        WorkbookKind::Xlsx if may_have_merges(&file) == Some(false) => Some(HashMap::new()),
        _ => None,
    };
    file.rewind().map_err(|error| damaged(KIND, error))?;
    let sheet = guarded(KIND, || {
        let sheets = open(BufReader::new(file), kind).map_err(|error| damaged(KIND, error))?;
        pick_sheet(&mut Workbook { sheets, merges }, choice, notices)
    })?;
    notices.extend(sheet.notice());
    Ok(sheet.text)
}

/// The decoder parses a sheet once more to find its merged cells, which a search of its bytes spares most sheets.
fn may_have_merges(file: &File) -> Option<bool> {
    const MARK: &[u8] = b"mergeCell";
    let (mut archive, mut block) = (zip::ZipArchive::new(BufReader::new(file)).ok()?, vec![]);
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).ok()?;
        let is_sheet = memchr::memmem::find(&member.name_raw().to_ascii_lowercase(), b"sheet").is_some();
        while is_sheet && member.by_ref().take(1 << 16).read_to_end(&mut block).ok()? > 0 {
            if memchr::memmem::find(&block, MARK).is_some() {
                return Some(true);
            }
            block.drain(..block.len().saturating_sub(MARK.len()));
        }
    }
    Some(false)
}

fn open(file: BufReader<File>, kind: WorkbookKind) -> Result<Sheets<BufReader<File>>, calamine::Error> {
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

fn pick_sheet(workbook: &mut Workbook, choice: &SheetChoice, notices: &mut Vec<String>) -> Result<SheetText> {
    let mut sheets = workbook.sheets.sheets_metadata().to_vec();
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
        return read_sheet(workbook, name.ok_or_else(missing)?, choice);
    }
    let mut filled = vec![];
    for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let text = read_sheet(workbook, &sheet.name, choice)?;
        let merit = text.first_rows.iter().map(|row| (choice.search.merit)(row)).max();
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
    notices.extend(several.then(|| format!("of the sheets in the workbook, {} was read", quote(name))));
    Ok(text)
}

fn find_merges(workbook: &mut Workbook, name: &str) -> Result<Vec<Dimensions>, calamine::Error> {
    Ok(match (&mut workbook.merges, &mut workbook.sheets) {
        (Some(known), _) => known.remove(name).unwrap_or_default(),
        (None, Sheets::Xlsx(sheets)) => sheets.merge_cells_by_sheet_name(name)?,
        (None, Sheets::Xlsb(sheets)) => sheets.merge_cells_by_sheet_name(name)?,
        (None, Sheets::Xls(sheets)) => sheets.merge_cells_by_sheet_name(name)?,
        (None, _) => vec![],
    })
}

fn read_sheet(workbook: &mut Workbook, name: &str, choice: &SheetChoice) -> Result<SheetText> {
    let mut sheet = SheetText::new(&find_merges(workbook, name).map_err(|error| damaged(KIND, error))?);
    let mut add = |place, value: &Data, is_formula: bool| {
        Error::if_interrupted(choice.interrupt)?;
        if is_formula {
            sheet.note_formula(value);
        }
        sheet.add(place, value)
    };
    // Cell by cell where the format allows, since a whole range takes memory for every empty cell up to a stray one.
    match &mut workbook.sheets {
        Sheets::Xlsx(sheets) => {
            let mut cells = sheets.worksheet_cells_reader(name).map_err(|error| damaged(KIND, error))?;
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(|error| damaged(KIND, error))? {
                add(cell.pos, &cell.value.into(), cell.formula.is_some())?;
            }
        }
        Sheets::Xlsb(sheets) => {
            let mut cells = sheets.worksheet_cells_reader(name).map_err(|error| damaged(KIND, error))?;
            while let Some(cell) = cells.next_cell().map_err(|error| damaged(KIND, error))? {
                add(cell.get_position(), &cell.get_value().clone().into(), false)?;
            }
        }
        sheets => {
            let range = sheets.worksheet_range(name).map_err(|error| damaged(KIND, error))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                add((top + row as u32, left + column as u32), value, false)?;
            }
        }
    }
    sheet.end_row().map(|()| sheet)
}
