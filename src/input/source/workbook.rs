//! Excel and OpenDocument workbooks: picks a sheet, and turns it into text.

use super::archive::Zip;
use super::sheet::{KIND, SheetText};
use super::{Bytes, Input, Kind, Origin, SheetSearch, guarded, ods};
use crate::input::table::{Rows, Separator};
use crate::input::words::{quote, same_name, some_of};
use crate::{Error, Result, memory};
use calamine::{Data, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};
use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};

/// The memory that decoding takes for each byte of a workbook, once that is unpacked.
const BYTES_A_BYTE: u64 = 4;

/// A sheet's header is among this many first rows that are not empty.
const HEADER_ROWS: usize = 30;

struct Workbook {
    sheets: Sheets<BufReader<File>>,
    /// The merged cells of each sheet, if they are known without its decoder.
    merges: Option<HashMap<String, Vec<Dimensions>>>,
}

/// The text of one sheet.
pub(super) fn read_workbook(
    file: Stored,
    input: &Input,
    (merit, cure): SheetSearch,
    origin: &mut Origin,
) -> Result<Bytes<'static>> {
    let mut workbook = Workbook::open(file)?;
    let mut sheets = workbook.sheets.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = || sheets.iter().map(|sheet| &sheet.name);
    let mut candidates =
        Vec::from_iter(sheets.iter().filter(|it| it.visible == SheetVisible::Visible).map(|it| &it.name));
    if let Some(wanted) = &input.sheet {
        let name = names().find(|name| *name == wanted).or_else(|| names().find(|name| same_name(name, wanted)));
        let cure = format!("the workbook has {}", some_of(names()));
        candidates = vec![name.ok_or_else(|| Error::input(format!("there is no sheet {}", quote(wanted)), cure))?];
    }
    let mut filled = vec![];
    for name in candidates {
        let sheet = guarded(KIND, || workbook.read_sheet(name, input))??;
        let rows = Rows::of(&sheet.text, 1, Separator::Byte(b'\t')).map_while(Result::ok).take(HEADER_ROWS);
        filled.extend(rows.map(|row| merit(&row.cells)).max().map(|merit| (merit, name, sheet)));
    }
    let (several, best) = (filled.len() > 1, filled.iter().map(|sheet| sheet.0).max());
    filled.retain(|sheet| Some(sheet.0) == best);
    if filled.len() > 1 {
        let names = some_of(filled.iter().map(|sheet| sheet.1));
        let cause = format!("the workbook has {} sheets that could be meant: {names}", filled.len());
        return Err(Error::input(cause, cure));
    }
    let (_, name, sheet) =
        filled.pop().ok_or_else(|| Error::input("the workbook is empty", "check that it is the right file"))?;
    origin.notices.extend(several.then(|| format!("of the sheets in the workbook, {} was read", quote(name))));
    origin.notices.extend(sheet.notice());
    origin.kind = Kind::Workbook;
    Ok(Box::new(Cursor::new(sheet.text)))
}

/// A workbook is a zip archive, unless it is Excel's old kind.
type Stored = Result<Zip, File>;

impl Workbook {
    fn open(file: Stored) -> Result<Self> {
        let has = |member: &str| file.as_ref().is_ok_and(|zip| zip.names.iter().any(|name| name == member));
        let (is_old, is_binary, is_excel) = (file.is_err(), has("xl/workbook.bin"), has("[Content_Types].xml"));
        let size = match &file {
            Ok(zip) => zip.archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX),
            Err(file) => file.metadata().map_or(0, |file| file.len()),
        };
        memory::require(size.saturating_mul(BYTES_A_BYTE), || "the workbook".into())?;
        let (mut merges, mut file) = (None, file);
        match &mut file {
            Ok(zip) if is_excel && !is_binary => merges = (may_have_merges(zip) == Some(false)).then(HashMap::new),
            Ok(zip) if !is_binary => merges = Some(ods::survey(zip)?),
            _ => {}
        }
        let mut file = BufReader::new(file.map_or_else(|file| file, |zip| zip.archive.into_inner()));
        let sheets = guarded(KIND, || -> Result<_, calamine::Error> {
            file.rewind()?;
            // The old sheets are decoded whole, with every empty cell. The rest of the memory is for a copy and the text.
            let mut options = XlsOptions::default();
            options.max_cells = options.max_cells.min((memory::free() / BYTES_A_BYTE) as usize / size_of::<Data>());
            Ok(match (is_old, is_binary, is_excel) {
                (true, ..) => Sheets::Xls(Xls::new_with_options(file, options)?),
                (_, true, _) => Sheets::Xlsb(Xlsb::new(file)?),
                (.., true) => Sheets::Xlsx(Xlsx::new(file)?),
                _ => Sheets::Ods(Ods::new(file)?),
            })
        })?;
        Ok(Self { sheets, merges })
    }

    /// The outer error is the decoder's.
    fn read_sheet(&mut self, name: &str, input: &Input) -> Result<Result<SheetText>, calamine::Error> {
        let mut sheet = SheetText::new(&match (&mut self.merges, &mut self.sheets) {
            (Some(known), _) => known.remove(name).unwrap_or_default(),
            (None, Sheets::Xlsx(sheets)) => sheets.merge_cells_by_sheet_name(name)?,
            (None, Sheets::Xlsb(sheets)) => sheets.merge_cells_by_sheet_name(name)?,
            (None, Sheets::Xls(sheets)) => sheets.merge_cells_by_sheet_name(name)?,
            (None, _) => vec![],
        });
        let mut add = |place, value: &Data, is_formula| {
            Error::if_interrupted(input.interrupt.as_deref()).and_then(|()| sheet.add(place, value, is_formula))
        };
        let mut outcome = Ok(());
        // Cell by cell where the format allows, since a whole range takes memory for every empty cell up to a stray one.
        match &mut self.sheets {
            Sheets::Xlsx(sheets) => {
                let mut cells = sheets.worksheet_cells_reader(name)?;
                while let (Ok(()), Some(cell)) = (&outcome, cells.next_cell_with_formula_metadata()?) {
                    outcome = add(cell.pos, &cell.value.into(), cell.formula.is_some());
                }
            }
            Sheets::Xlsb(sheets) => {
                let mut cells = sheets.worksheet_cells_reader(name)?;
                while let (Ok(()), Some(cell)) = (&outcome, cells.next_cell()?) {
                    outcome = add(cell.get_position(), &cell.get_value().clone().into(), false);
                }
            }
            sheets => {
                let range = sheets.worksheet_range(name)?;
                let (top, left) = range.start().unwrap_or_default();
                let mut cells = range.used_cells();
                outcome =
                    cells.try_for_each(|(row, at, value)| add((top + row as u32, left + at as u32), value, false));
            }
        }
        Ok(outcome.and_then(|()| sheet.end_row()).map(|()| sheet))
    }
}

/// The decoder parses a sheet once more to find its merged cells, which a search of its bytes spares most sheets.
fn may_have_merges(zip: &mut Zip) -> Option<bool> {
    const MARK: &[u8] = b"mergeCell";
    let mut block = vec![];
    for (index, _) in zip.names.iter().enumerate().filter(|(_, name)| name.to_lowercase().contains("sheet")) {
        let mut member = zip.archive.by_index(index).ok()?;
        while member.by_ref().take(1 << 16).read_to_end(&mut block).ok()? > 0 {
            if memchr::memmem::find(&block, MARK).is_some() {
                return Some(true);
            }
            block.drain(..block.len().saturating_sub(MARK.len()));
        }
    }
    Some(false)
}
