use super::*;
use crate::input::text::MAX_ROW_BYTES;

/// The header, if one is guessed, and the rows, with `/` between cells.
fn read(text: &str) -> Result<Vec<String>> {
    let mut table = TableReader::new(text.as_bytes(), &["source", "target", "weight"], None)?;
    let (mut rows, mut row) = (vec![], TableRow::default());
    if table.looks_headed() {
        rows.push(format!("<{}>", table.take_header()?.names.join("/").trim_end_matches('/')));
    }
    while table.read_row(&mut row)? {
        rows.push(row.cells().take(row.width()).collect::<Vec<_>>().join("/"));
    }
    Ok(rows)
}

#[test]
fn every_dialect_gives_the_same_cells() {
    for text in [
        "source,target\na,b c\nd,e",
        "source;target;;\na;b c;;\n;;;\n\nd;e;;\n",
        "source\ttarget\n a \t\"b c\"\nd\te\t\n",
        "source|target\na|b c\nd|e\n",
        "source  target\na \"b c\"\nd   e\n",
        "sep=:\nsource:target\na:b c\nd:e\n",
        "\"source\", \"target\"\n\"a\" , \"b c\"\nd,\u{a0}e\n",
        "Who follows whom\n\nsource,target\na,b c\nd,e\n",
        "Export, March 2024\nRows:,2\nsource,target\na,b c\nd,e\n",
        "Export, March\nBy sales, north\nsource;target\na;b c\nd;e\n",
        "# it's \"odd, this\nsource,target\na,b c\n% d,f\nd,e\n",
        "# source,target\na,b c\nd,e\n",
    ] {
        assert_eq!(read(text).unwrap(), ["<source/target>", "a/b c", "d/e"], "{text}");
    }
}

#[test]
fn a_header_is_guessed_only_on_evidence() {
    assert_eq!(read("1;2;0,5\n2;3;0,25\n").unwrap(), ["1/2/0,5", "2/3/0,25"]);
    assert_eq!(read("a,b\nb,target\n").unwrap(), ["a/b", "b/target"]);
    assert_eq!(read("Title\nu,v\n1,2\n").unwrap(), ["<u/v>", "1/2"]);
    assert_eq!(read(",u,v\n0,a,b\n").unwrap(), ["</u/v>", "0/a/b"]);
    assert_eq!(read("\"source\",\"target\"\n\"1\",\"a\",\"b\"\n").unwrap(), ["</source/target>", "1/a/b"]);
}

#[test]
fn quotes_hold_delimiters_quotes_and_line_breaks() {
    let rows = read("source,target\n\"a,\"\"b\"\"\n\n#c\",\"Big\" Joe\n5\" disk,x\n").unwrap();
    assert_eq!(rows[1..], ["a,\"b\"\n\n#c/\"Big\" Joe", "5\" disk/x"]);
}

#[test]
fn a_damaged_row_is_refused_with_its_line() {
    let refusal = |text: &str| read(text).unwrap_err().to_string();
    assert!(refusal("source,target\n\"a\nb\",c\n\"d,e\nf,g\n").starts_with("line 4: a quote is opened"));
    assert!(refusal("source,target\n\"a,b\n\"c\",d\n").starts_with("line 2: a quote is opened"));
    assert!(refusal("source,target,weight\na,b,0,5\n").starts_with("line 2: the row has 4 cells"));
    assert!(refusal(&format!("a,b\n{}", "é".repeat(MAX_ROW_BYTES))).starts_with("line 2: the row is longer"));
}

#[test]
fn columns_are_found_in_any_letter_case() {
    let header = Header { names: ["Coupon Rate", "a", "A", "x", "x"].map(String::from).into(), line: 3 };
    assert_eq!(header.column("coupon_rate").unwrap(), 0);
    assert_eq!(header.column("A").unwrap(), 2);
    assert!(header.column("x").unwrap_err().to_string().contains("two columns"));
    let missing = header.column("cupon_rate").unwrap_err().to_string();
    assert_eq!(missing, "line 3: there is no column \"cupon_rate\"; did you mean \"Coupon Rate\"?");
}
