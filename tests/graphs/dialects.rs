//! Text as rows of cells.

use crate::{is_refused, read, reads_as};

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
        "\"source\",\"target\"\n\"1\",\"a\",\"b c\"\n\"2\",\"d\",\"e\"\n",
    ] {
        reads_as(text, "", "a>b c d>e");
    }
}

#[test]
fn quotes_hold_delimiters_quotes_and_line_breaks() {
    let text = "source,target\n\"a,\"\"b\"\"\n\n#c\",\"Big\" Joe\n5\" disk,x\n";
    reads_as(text, "", "5\" disk>x a,\"b\"\n\n#c>\"Big\" Joe");
}

#[test]
fn a_damaged_row_is_refused_with_its_line() {
    is_refused("source,target\n\"a\nb\",c\n\"d,e\nf,g\n", "", &["line 4", "a quote is opened"]);
    is_refused("source,target\n\"a,b\n\"c\",d\n", "", &["line 2", "a quote is opened"]);
    is_refused("source,target,weight\na,b,0,5\n", "", &["line 2", "4 fields"]);
    let wide: String = (0..100_000).map(|column| format!(",c{column}")).collect();
    is_refused(format!("source,target{wide}\na,b\n"), "", &["line 1", "limit of 100000"]);
}

#[test]
fn times_are_told_from_ids() {
    let is_passed_over = |cell: &str| {
        let text = format!("first;second;third\n{cell};a;b\n{cell};b;c\n");
        read(text, "").is_ok_and(|(_, reading)| reading.columns == ["second", "third"])
    };
    for time in
        ["2026-03-10", "2026-03-10T08:00:00Z", "3/10/26 8:00", "10.03.2026", "08:30", "Mar 10, 2026", "10-Mar-26"]
    {
        assert!(is_passed_over(time), "{time}");
    }
    for id in ["2026", "1.2.3", "10.0.0.1", "555-12-3456", "Mark", "May 2", "3:16", "2026-13-40"] {
        assert!(!is_passed_over(id), "{id}");
    }
}

#[test]
fn an_end_in_two_columns_or_in_none_is_refused_and_a_time_is_no_weight() {
    is_refused("target,weight\nAnn,0.5\nBo,0.25\n", "", &["line 1", "does not tell the source"]);
    let split = "from_first,from_last,to_first,to_last\nAnn,Lee,Bo,Li\nAnn,Wu,Bo,Lee\n";
    is_refused(split, "", &["line 1", "several columns"]);
    is_refused("1 2 1743379200\n2 3 1743379300\n", "--weights proportional", &["`columns"]);
}

#[test]
fn counts_may_stand_on_two_lines_and_metis_may_be_directed() {
    reads_as("3\n2\n0 1\n1 2\n", "", "0>1 1>2");
    let reading = reads_as("4 4\n2 3 4\n3\n\n\n", "--format metis", "1>2 1>3 1>4 2>3");
    assert!(reading.direction.starts_with("directed"));
}
