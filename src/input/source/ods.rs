//! Works out the memory that an OpenDocument workbook takes, and finds its merged cells.
//!
//! Its decoder fills in every cell up to the last one with a value, and one tag may stand for millions of them.

use calamine::Dimensions;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;

/// A cell's value and its formula, in lists that are copied as they grow.
const CELL_BYTES: u64 = 128;

#[derive(Default)]
pub(super) struct Survey {
    /// The memory that the cells take.
    pub(super) bytes: u64,
    /// By the name of the sheet.
    pub(super) merges: HashMap<String, Vec<Dimensions>>,
}

/// `None` for a damaged file, which the decoder will report.
pub(super) fn survey(file: &File) -> Option<Survey> {
    let mut archive = zip::ZipArchive::new(file).ok()?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml").ok()?));
    let (mut buffer, mut sheet, mut bytes) = (vec![], Extent::default(), 0u64);
    let (mut name, mut merges) = (String::new(), HashMap::<_, Vec<_>>::new());
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => match tag.local_name().into_inner() {
                "table" => {
                    bytes = bytes.saturating_add(std::mem::take(&mut sheet).bytes());
                    let given = tag.try_get_attribute("table:name").ok().flatten();
                    let given =
                        given.and_then(|name| Some(name.normalized_value(XmlVersion::Implicit1_0).ok()?.into()));
                    name = given.unwrap_or_default();
                }
                "table-row" => sheet.start_rows(repeats(&tag, "table:number-rows-repeated")),
                "table-cell" | "covered-table-cell" => {
                    let is_content = |key: &str| key.starts_with("office:") || key == "table:formula";
                    let is_filled = tag
                        .attributes()
                        .with_checks(false)
                        .flatten()
                        .any(|attribute| is_content(attribute.key.into_inner()));
                    if is_filled && let rows @ 2.. = repeats(&tag, "table:number-rows-spanned") {
                        let start = (sheet.rows.saturating_sub(1), sheet.columns);
                        let end = (start.0.saturating_add(rows - 1), start.1);
                        merges.entry(name.clone()).or_default().push(Dimensions { start, end });
                    }
                    sheet.add_cells(repeats(&tag, "table:number-columns-repeated"), is_filled);
                }
                _ => {}
            },
            Ok(Event::Eof) | Err(_) => return Some(Survey { bytes: bytes.saturating_add(sheet.bytes()), merges }),
            Ok(_) => {}
        }
    }
}

fn repeats(tag: &BytesStart, key: &str) -> u32 {
    tag.try_get_attribute(key).ok().flatten().and_then(|repeats| repeats.value.parse().ok()).unwrap_or(1)
}

/// How far a sheet reaches.
#[derive(Default)]
struct Extent {
    /// The rows so far, and the cells so far in the last of them.
    rows: u32,
    columns: u32,
    /// The same up to the last cell with a value.
    filled_rows: u32,
    filled_columns: u32,
}

impl Extent {
    fn start_rows(&mut self, count: u32) {
        self.rows = self.rows.saturating_add(count);
        self.columns = 0;
    }

    fn add_cells(&mut self, count: u32, is_filled: bool) {
        self.columns = self.columns.saturating_add(count);
        if is_filled {
            self.filled_rows = self.rows;
            self.filled_columns = self.filled_columns.max(self.columns);
        }
    }

    fn bytes(&self) -> u64 {
        (u64::from(self.filled_rows) * u64::from(self.filled_columns)).saturating_mul(CELL_BYTES)
    }
}
