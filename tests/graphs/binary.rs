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
fn an_opendocument_sheet_is_measured_before_its_repeats_are_filled_in() {
    let sheet = |last_cell: &str| {
        let cell = |id| format!(r#"<table:table-cell office:value-type="float" office:value="{id}"/>"#);
        let content = format!(
            r#"<office:spreadsheet><table:table table:name="Links"><table:table-row>{}{}</table:table-row>
            <table:table-row table:number-rows-repeated="1000000">
            <table:table-cell table:number-columns-repeated="16000" {last_cell}/></table:table-row>
            </table:table></office:spreadsheet>"#,
            cell(1),
            cell(2)
        );
        let kind = b"application/vnd.oasis.opendocument.spreadsheet";
        let members =
            [("mimetype", &kind[..]), ("META-INF/manifest.xml", b"<a/>"), ("content.xml", content.as_bytes())];
        zip(zip::CompressionMethod::Stored, &members)
    };
    reads_as(sheet(""), "", "1>2");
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
    is_refused(&table[..table.len() - 9], "", &["Parquet table cannot be read"]);
}

#[test]
fn files_of_other_programs_are_named_with_a_way_in() {
    is_refused(b"\x93NUMPY\x01\x00v\x00{'descr'", "", &["NumPy", "numpy.savetxt"]);
    is_refused(zip(zip::CompressionMethod::Stored, &[("indptr.npy", b"x")]), "", &["NumPy", "load_npz"]);
    is_refused(b"MATLAB 5.0 MAT-file, Platform: posix\0\0", "", &["MATLAB", "loadmat"]);
    is_refused(b"\x80\x05\x95\x10\0\0\0", "", &["pickle", "Python"]);
}
