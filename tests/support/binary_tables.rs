//! Small workbooks and Parquet tables, written from rows of comma-separated cells.

/// An Excel workbook with these sheets. A cell that is a number is stored as one, `^` is merged with the cell
/// above it, and a formula has the value that stands before its `=`.
#[cfg(feature = "workbooks")]
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    use std::io::Write;
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(vec![]));
    let mut add = |name: &str, xml: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    };
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut names, mut links) = (String::new(), String::new());
    for (number, (name, rows)) in (1..).zip(sheets) {
        names += &format!(r#"<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>"#);
        links +=
            &format!(r#"<Relationship Id="r{number}" Type="{KINDS}/worksheet" Target="worksheets/{number}.xml"/>"#);
        let cell = |row: u32, (column, text): (char, &str)| match text.parse::<f64>() {
            Ok(_) => format!(r#"<c r="{column}{row}"><v>{text}</v></c>"#),
            Err(_) if text == "^" => String::new(),
            Err(_) if text.contains('=') => {
                let (value, formula) = text.split_once('=').unwrap();
                format!(r#"<c r="{column}{row}"><f>{formula}</f><v>{value}</v></c>"#)
            }
            Err(_) if text.starts_with('#') => format!(r#"<c r="{column}{row}" t="e"><v>{text}</v></c>"#),
            Err(_) => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{text}</t></is></c>"#),
        };
        let row = |(row, cells): (u32, &str)| {
            format!(
                r#"<row r="{row}">{}</row>"#,
                ('A'..).zip(cells.split(',')).map(|at| cell(row, at)).collect::<String>()
            )
        };
        let mut merges = String::new();
        for (place, column) in ('A'..'H').enumerate() {
            let cells: Vec<_> = (1..).zip(rows.lines().map(|row| row.split(',').nth(place))).collect();
            for run in cells.chunk_by(|_, next| next.1 == Some("^")).filter(|run| run.len() > 1) {
                merges += &format!(r#"<mergeCell ref="{column}{}:{column}{}"/>"#, run[0].0, run[run.len() - 1].0);
            }
        }
        let merges = if merges.is_empty() { merges } else { format!("<mergeCells>{merges}</mergeCells>") };
        let rows: String = (1..).zip(rows.lines()).map(row).collect();
        add(
            &format!("xl/worksheets/{number}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData>{merges}</worksheet>"),
        );
    }
    let book = format!(r#"<Relationship Id="r" Type="{KINDS}/officeDocument" Target="xl/workbook.xml"/>"#);
    add("[Content_Types].xml", "<Types/>".into());
    add("_rels/.rels", format!("<Relationships>{book}</Relationships>"));
    add("xl/workbook.xml", format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{names}</sheets></workbook>"#));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    archive.finish().unwrap().into_inner()
}

/// A Parquet table with a row group for each row. A column of numbers holds doubles, and an empty cell is null.
#[cfg(feature = "parquet")]
pub fn parquet(table: &str) -> Vec<u8> {
    use parquet::data_type::{ByteArrayType, DoubleType};
    let rows: Vec<Vec<_>> = table.lines().map(|row| row.split(',').collect()).collect();
    let is_numeric =
        |column: usize| rows[1..].iter().all(|row| row[column].is_empty() || row[column].parse::<f64>().is_ok());
    let field = |(column, name)| match is_numeric(column) {
        true => format!("optional double {name};"),
        false => format!("optional binary {name} (UTF8);"),
    };
    let fields: String = rows[0].iter().enumerate().map(field).collect();
    let schema = parquet::schema::parser::parse_message_type(&format!("message table {{{fields}}}")).unwrap();
    let mut file = parquet::file::writer::SerializedFileWriter::new(vec![], schema.into(), Default::default()).unwrap();
    for row in &rows[1..] {
        let mut group = file.next_row_group().unwrap();
        for (column, &cell) in row.iter().enumerate() {
            let mut writer = group.next_column().unwrap().unwrap();
            let (count, levels) = (usize::from(!cell.is_empty()), [i16::from(!cell.is_empty())]);
            match is_numeric(column) {
                true => writer.typed::<DoubleType>().write_batch(
                    &[cell.parse().unwrap_or(0.0)][..count],
                    Some(&levels),
                    None,
                ),
                false => writer.typed::<ByteArrayType>().write_batch(&[cell.into()][..count], Some(&levels), None),
            }
            .unwrap();
            writer.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}
