//! Text files as other programs export them, which could pass for another graph than they hold.

use super::*;

#[test]
fn a_row_of_sums_is_no_edge() {
    for text in [
        "source,target,weight\na,b,1\nb,c,2\nTotal,,3\n",
        "source,target\na,b\nSubtotal,1\nb,c\nGrand Total:,2\n",
        "no;from;to;count\n1;a;b;1\n2;b;c;2\nSumme;;;3\n",
        "count,to,from,note\n1,b,a,\n2,c,b,\n3,,Total,checked\n",
        "a b 1\nb c 2\nTotal 3\n",
    ] {
        has_notice(&reads_as(text, "", "a>b b>c"), "row of sums");
    }
    reads_as("1,2\n2,3\n3,1\nTotal,3\n", "", "1>2 2>3 3>1");
    reads_as("from,to\nsum,total\nadd,sum\n", "", "add>sum sum>total");
    reads_as("kind,from,to\ntotal,1,2\npart,2,3\n", "", "1>2 2>3");
}

#[test]
fn a_spreadsheets_error_is_nobody_and_a_hashtag_is_somebody() {
    reads_as("from,to\na,b\n#BEZUG!,c\n#¡VALOR!,b\nErr:502,a\n#why?,a\n", "", "#why?>a a>b c");
    has_notice(&reads_as(r#"[{"from": "nan", "to": "a"}]"#, "", "nan>a"), "stands for no value");
}

#[test]
fn a_header_shows_its_delimiter_whatever_the_ids_hold() {
    reads_as("From,To\n\"a\"\"\t1 2\",\"b\"\"\t1 2\"\n\"b\"\"\t1 2\",c\n", "", "a\"\t1 2>b\"\t1 2 b\"\t1 2>c");
}

#[test]
fn a_key_is_not_offered_as_the_weight() {
    for key in ["referral_id", "orderNo", "Zip Code"] {
        is_refused(format!("{key},from,to\n7,a,b\n"), "--weights proportional", &["no weight column"]);
        let reading = reads_as(format!("{key},from,to,paid\n7,a,b,3\n"), "--weights proportional", "a>b");
        assert_eq!(reading.weight_range, Some((3.0, 3.0)));
    }
}

#[test]
fn headings_above_the_header_are_a_title() {
    let text = ",,Looks,\nnode1,node2,colour,style\na,b,red,thin\nb,c,red,thin\n";
    has_notice(&reads_as(text, "", "a>b b>c"), "line 1 is skipped");
}

#[test]
fn the_columns_that_are_advised_keep_their_order() {
    is_refused(",,tie\na,b,x\nb,c,y\nc,a,z\n", "", &["`columns = 1,2`"]);
}

#[test]
fn lists_in_a_cell_are_no_ids() {
    is_refused("node,friends\na,\"['x', 'y']\"\nb,[]\n", "--columns 1,2", &["\"friends\" are lists"]);
    is_refused("node,age,friends\n1,30,[2 3]\n2,40,[3]\n", "", &["\"friends\" are lists"]);
    reads_as("from,to\na,[deleted]\n", "", "a>[deleted]");
}

#[test]
fn a_small_matrix_is_told_by_its_fractions_or_gets_a_notice() {
    reads_as("0 4.5 0\n0 0 2.5\n1.5 0 0\n", "", "0>1 1>2 2>0");
    has_notice(&read("0 4 0\n0 0 2\n1 0 0\n", "").unwrap().1, "adjacency-matrix");
}

#[test]
fn lgl_is_told_from_an_edge_list_with_short_comments() {
    let reading = reads_as("# 1\n2 5\n3 7\n# 2\n3 6\n# 4\n", "--weights proportional", "1>2 1>3 2>3 4");
    assert_eq!((reading.format, reading.weight_range), (profitmax::Format::Lgl, Some((5.0, 7.0))));
    reads_as("# 1\n1 2\n1 3\n# 2\n2 3\n", "", "1>2 1>3 2>3");
    reads_as("# train\n1 2\n# test\n2 3\n", "", "1>2 2>3");
    is_refused("# a\nb\nc d e\n", "--format lgl", &["line 3", "not a line of LGL"]);
}

#[test]
fn several_pajek_relations_are_named() {
    let text = "*Vertices 2\n*Arcs :1 \"likes\"\n1 2\n*Arcs :2 \"avoids\"\n2 1\n";
    has_notice(&reads_as(text, "", "1>2 2>1"), "relations \"likes\", \"avoids\"");
    assert!(reads_as("*Vertices 2\n*Arcs :1\n1 2\n*Edges :1\n", "", "1>2").notices.is_empty());
}

#[test]
fn what_is_not_read_is_named() {
    for (text, cause) in [
        ("/* who\ntold whom */\n// here\nstrict digraph \"the ties\"\n{\na -> b\n}\n", "DOT"),
        ("DL\nformat = edgelist1\nn = 2\ndata:\n1 2\n", "UCINET"),
        ("dl n=2\ndata:\n0 1\n1 0\n", "UCINET"),
        ("\u{feff}\n<TABLE>\n<tr><td>a</td><td>b</td></tr>\n", "web page"),
        ("<!DOCTYPE html>\n<p>Not found</p>", "web page"),
        ("#tea #milk\n#milk #sugar\n", "is a comment"),
    ] {
        is_refused(text, "", &[cause]);
    }
    reads_as("graph theory\ndl n\n", "", "dl>n graph>theory");
}
