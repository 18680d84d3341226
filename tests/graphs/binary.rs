//! Workbooks and Parquet tables, and the binary files that are only named.

#[path = "../support/binary_tables.rs"]
mod binary_tables;

use super::archives::zip;
use super::*;

#[cfg(feature = "workbooks")]
#[test]
fn a_workbook_is_read_from_the_sheet_with_edges() {
    use binary_tables::workbook;
    let edges = "Our referrals\n\nReferrer,Referred,Weight\n#N/A,Cy Fox,\nAnn Lee,7,0.125\n";
    let book = workbook(&[("People", "id,age\nAnn Lee,30"), ("Links", edges)]);
    let reading = reads_as(&book, "--weights file", "Ann Lee>7 Cy Fox");
    assert_eq!((reading.format, reading.weight_range), (profitmax::Format::Workbook, Some((0.125, 0.125))));
    has_notice(&reading, "\"Links\" was read");

    let twins = workbook(&[("Old", "from,to\na,b"), ("New", "from,to\nb,c\nd,")]);
    is_refused(&twins, "", &["\"Old\", \"New\"", "`sheet`"]);
    reads_as(&twins, "--sheet old", "a>b");
    is_refused(&twins, "--sheet New", &["line 3", "no target"]);
    is_refused(&twins, "--sheet Next", &["no sheet \"Next\""]);
    is_refused("1 2\n", "--sheet Old", &["no workbook"]);

    reads_as(workbook(&[("Matrix", ",a,b,c\na,,1,\nb,,,1\nc,,,")]), "", "a>b b>c");
    has_notice(&read(workbook(&[("Long", "from,to\n1234567890123456789,1")]), "").unwrap().1, "rounded");
    (1..book.len() / 50).for_each(|part| assert!(read(&book[..50 * part], "").is_err()));
}

#[cfg(feature = "workbooks")]
#[test]
fn merged_cells_errors_and_formulas_lose_nothing_in_silence() {
    let sheet = |rows| binary_tables::workbook(&[("Links", rows)]);
    let merged = sheet("source,target,weight\na,b,0.5\n^,c,^\n^,d,0.25\nb,^,^");
    assert_eq!(reads_as(merged, "--weights file", "a>b a>c a>d b>d").weight_range, Some((0.25, 0.5)));
    has_notice(&reads_as(sheet("source,target\na,b\n#REF!,c\n#NAME?,b\nb,#DIV/0!"), "", "a>b c"), "#REF!");
    has_notice(&reads_as(sheet("source,target\na,b\n=B2,c"), "", "a>b c"), "formula without a saved value");
    is_refused(sheet("source,target\na,b\nb,=A2"), "", &["line 3", "formula without a saved value"]);
    has_notice(&reads_as(sheet("source,target\n0=B3,1\n0=B2,2"), "", "0>1 0>2"), "all 2 formulas");
    assert!(reads_as(sheet("source,target\n2=B3,1\n0=B2-1,2"), "--directed", "0>2 2>1").notices.is_empty());
}

#[cfg(feature = "workbooks")]
#[test]
fn a_nodexl_workbook_is_read_below_its_headings() {
    let book = binary_tables::workbook(&[
        ("Edges", ",,Looks,,Other\nVertex 1,Vertex 2,Color,ID,Source\nb,a,,3,web\nb,c,,4,app\n,,,5"),
        ("Group Edges", "Group 1,Group 2,Edges\nG1,G2,2"),
    ]);
    for flags in ["", "--columns 1,2"] {
        assert_eq!(reads_as(&book, flags, "b>a b>c").columns, ["Vertex 1", "Vertex 2"]);
    }
}

#[cfg(feature = "workbooks")]
#[test]
fn an_opendocument_sheet_is_measured_before_its_repeats_are_filled_in() {
    let sheet = |last_cell: &str| {
        let cell = |id| format!(r#"<table:table-cell office:value-type="float" office:value="{id}"/>"#);
        let content = format!(
            r#"<office:spreadsheet><table:table table:name="Links"><table:table-row>{}{}</table:table-row>
            <table:table-row><table:covered-table-cell/>{}</table:table-row>
            <table:table-row table:number-rows-repeated="1000000">
            <table:table-cell table:number-columns-repeated="16000" {last_cell}/></table:table-row>
            </table:table></office:spreadsheet>"#,
            cell(1).replace("/>", r#" table:number-rows-spanned="2"/>"#),
            cell(2),
            cell(3)
        );
        let kind = b"application/vnd.oasis.opendocument.spreadsheet";
        let members =
            [("mimetype", &kind[..]), ("META-INF/manifest.xml", b"<a/>"), ("content.xml", content.as_bytes())];
        zip(zip::CompressionMethod::Stored, &members)
    };
    reads_as(sheet(""), "", "1>2 1>3");
    is_refused(sheet(r#"office:value-type="float" office:value="1""#), "", &["the workbook needs", "more memory"]);
}

#[cfg(feature = "parquet")]
#[test]
fn a_parquet_table_always_has_a_header() {
    use binary_tables::parquet;
    let table = parquet("who,whom,weight\n#a,b c,0.125\nb c,7,0.5\n,d,");
    let reading = reads_as(&table, "--weights file", "#a>b c b c>7 d");
    assert_eq!((reading.format, reading.weight_range), (profitmax::Format::Parquet, Some((0.125, 0.5))));
    reads_as(parquet("customer_id,referred_by\n1,\n2,1\n3,"), "", "1>2 3");
    has_notice(&reads_as(parquet("a,b\na,b\nb,c"), "", "a>b b>c"), "looks like an edge");
    is_refused(&table[..table.len() - 9], "", &["Parquet table cannot be read"]);
}

/// A Parquet table whose columns all hold bytes, one value in each row, with an entry of metadata for pandas.
#[cfg(feature = "parquet")]
fn parquet_of_bytes(fields: &str, columns: &[&[&[u8]]], pandas: &str) -> Vec<u8> {
    use parquet::column::writer::ColumnWriter;
    let schema = parquet::schema::parser::parse_message_type(&format!("message table {{{fields}}}")).unwrap();
    let mut file = parquet::file::writer::SerializedFileWriter::new(vec![], schema.into(), Default::default()).unwrap();
    file.append_key_value_metadata(parquet::file::metadata::KeyValue::new("pandas".into(), pandas.to_owned()));
    let mut group = file.next_row_group().unwrap();
    for cells in columns {
        let (mut column, levels) =
            (group.next_column().unwrap().unwrap(), [1, 0].map(|level| vec![level; cells.len()]));
        let (values, [present, first]) =
            (cells.iter().map(|cell| cell.to_vec()), levels.each_ref().map(|it| Some(&it[..])));
        match column.untyped() {
            ColumnWriter::FixedLenByteArrayColumnWriter(it) => {
                it.write_batch(&Vec::from_iter(values.map(Into::into)), present, first)
            }
            ColumnWriter::ByteArrayColumnWriter(it) => {
                it.write_batch(&Vec::from_iter(values.map(Into::into)), present, first)
            }
            _ => unreachable!(),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_has_half_floats_wide_decimals_lists_and_matrices() {
    let with_ends = |field: &str, cells: &[u8]| {
        let fields = format!("optional binary source; optional binary target; {field};");
        parquet_of_bytes(&fields, &[&[b"a"], &[b"b"], &[cells]], "")
    };
    let weight = |table| reads_as(table, "--weights proportional", "a>b").weight_range.unwrap().0;
    assert_eq!(weight(with_ends("optional fixed_len_byte_array(2) weight (FLOAT16)", &[0, 0x36])), 0.375);
    let decimal = [&[0; 18][..], &1125u16.to_be_bytes()].concat();
    assert_eq!(weight(with_ends("optional fixed_len_byte_array(20) weight (DECIMAL(45,3))", &decimal)), 1.125);

    has_notice(&reads_as(with_ends("repeated binary friends", b"c"), "", "a>b"), "the lists in \"friends\"");
    let lists = parquet_of_bytes("optional binary node; repeated binary friends;", &[&[b"a"], &[b"b"]], "");
    is_refused(lists, "", &["the lists in \"friends\""]);

    let fields = ["a", "b", "c", "who"].map(|name| format!("optional binary {name};")).concat();
    let columns: [&[&[u8]]; 4] = [&[b"0", b"0", b"0"], &[b"1", b"0", b"0"], &[b"0", b"2", b"0"], &[b"a", b"b", b"c"]];
    reads_as(parquet_of_bytes(&fields, &columns, r#"{"index_columns": ["who"]}"#), "", "a>b b>c");
}

#[cfg(feature = "parquet")]
#[test]
fn a_folder_of_parquet_parts_is_one_table() {
    let folder = tempfile::tempdir().unwrap();
    let add = |name: &str, bytes: Vec<u8>| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, bytes)).unwrap();
        read_graph(folder.path(), &Default::default()).map_or_else(|error| error.to_string(), |read| describe(&read.0))
    };
    assert!(add("_SUCCESS", vec![]).contains("this is a folder"));
    assert_eq!(add("source=a%2Fb/part-0", binary_tables::parquet("target\nc\nd")), "a/b>c a/b>d");
    assert_eq!(add("source=c/part-0", binary_tables::parquet("target\nd")), "a/b>c a/b>d c>d");
    assert!(add("source=d/part-0", binary_tables::parquet("other\na")).contains("part-0: this part has other columns"));
    assert!(add("notes.txt", vec![]).contains("it holds \"notes.txt\""));
    assert!(add("_delta_log/0.json", vec![]).contains("out of date"));
}

#[test]
fn files_of_other_programs_are_named_with_a_way_in() {
    is_refused(b"\x93NUMPY\x01\x00v\x00{'descr'", "", &["NumPy", "numpy.savetxt"]);
    is_refused(zip(zip::CompressionMethod::Stored, &[("indptr.npy", b"x")]), "", &["NumPy", "load_npz"]);
    is_refused(b"MATLAB 5.0 MAT-file, Platform: posix\0\0", "", &["MATLAB", "loadmat"]);
    is_refused(b"\x80\x05\x95\x10\0\0\0", "", &["pickle", "Python"]);
}
