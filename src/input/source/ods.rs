//! Works out the memory that an OpenDocument workbook takes, and finds its merged cells.
//!
//! Its decoder fills in every cell up to the last one with a value, and one tag may stand for millions of them.

use super::archive::Zip;
use crate::{Result, memory};
use calamine::Dimensions;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashMap;
use std::io::BufReader;

/// A cell's value and its formula, in lists that are copied as they grow.
const CELL_BYTES: u64 = 128;

/// The merged cells by the name of their sheet, unless memory would run out. The decoder will report a damaged file.
pub(super) fn survey(zip: &mut Zip) -> Result<HashMap<String, Vec<Dimensions>>> {
    let mut merges = HashMap::<_, Vec<_>>::new();
    let Ok(content) = zip.archive.by_name("content.xml") else { return Ok(merges) };
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(content)), vec![]);
    // For each sheet, the rows and columns up to its last value.
    let (mut name, mut filled, mut rows, mut columns) = (String::new(), vec![(0, 0)], 0u32, 0u32);
    loop {
        buffer.clear();
        let tag = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => tag,
            Ok(Event::Eof) | Err(_) => break,
            Ok(_) => continue,
        };
        match tag.local_name().into_inner() {
            "table" => {
                (name, rows) = (attribute(&tag, "table:name").unwrap_or_default(), 0);
                filled.push((0, 0));
            }
            "table-row" => (rows, columns) = (rows.saturating_add(repeats(&tag, "table:number-rows-repeated")), 0),
            "table-cell" | "covered-table-cell" => {
                let start = (rows.saturating_sub(1), columns);
                columns = columns.saturating_add(repeats(&tag, "table:number-columns-repeated"));
                let is_content = |key: &str| key.starts_with("office:") || key == "table:formula";
                if tag.attributes().with_checks(false).flatten().any(|it| is_content(it.key.into_inner())) {
                    filled.last_mut().into_iter().for_each(|reach| *reach = (rows, columns.max(reach.1)));
                    if let span @ 2.. = repeats(&tag, "table:number-rows-spanned") {
                        let end = (start.0.saturating_add(span - 1), start.1);
                        merges.entry(name.clone()).or_default().push(Dimensions { start, end });
                    }
                }
            }
            _ => {}
        }
    }
    let cells = filled.iter().map(|&(rows, columns)| u64::from(rows) * u64::from(columns)).fold(0, u64::saturating_add);
    memory::require(cells.saturating_mul(CELL_BYTES), || "the workbook".into()).map(|()| merges)
}

fn attribute(tag: &BytesStart, key: &str) -> Option<String> {
    Some(tag.try_get_attribute(key).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into())
}

fn repeats(tag: &BytesStart, key: &str) -> u32 {
    attribute(tag, key).and_then(|repeats| repeats.parse().ok()).unwrap_or(1)
}
