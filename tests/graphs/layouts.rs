//! Adjacency lists, matrices and edge indexes.

use super::*;
use profitmax::Format;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn adjacency_lists_are_told_by_their_rows_or_their_name() {
    let expected = "1>2 1>3 1>4 2>3 3>1 3>4 5";
    for text in ["1 2 3 4\n2 3\n3 4 1\n4\n5\n", "5\n1,2,3,4\n2,3\n3,4,1\n", "1: 2 3 4\n2: 3\n3: 4 1\n5:\n"] {
        assert_eq!(reads_as(text, "", expected).format, Format::AdjacencyList);
    }
    reads_as(
        "Di\nAnn Lee;Bo\nBo;Cy;Ann Lee\nCy;Ann Lee;Bo;Ed\n",
        "",
        "Ann Lee>Bo Bo>Ann Lee Bo>Cy Cy>Ann Lee Cy>Bo Cy>Ed Di",
    );
    reads_as("a,b,c\nb\nc\nd\n", "", "a>b a>c d");
    reads_as("a,b,c\nb\nc\n", "", "a>b a>c");

    let (even, arcs) = ("0 1 2\n1 2 0\n2 0 1\n", "0>1 0>2 1>0 1>2 2>0 2>1");
    assert_eq!(describe(&read_named("ring.adjlist", even, &ReadOptions::default()).unwrap().0), arcs);
    reads_as(format!("#save.py\n# GMT Mon Dec 21 10:00:00 2026\n# \n{even}"), "", arcs);
    has_notice(&reads_as(even, "", "0>1 1>2 2>0"), "`format = adjacency-list`");
}

#[test]
fn lists_that_could_be_edges_are_refused_with_a_cure_that_reads_them() {
    for (text, arcs) in [
        ("0 1 2 3\n1 2 3 4\n2 3 4 0\n3 4 0 1\n4 0 1 2\n", 15),
        ("a,b,c\nb,c\nc,a\n", 4),
        ("0 1\n1 2\n2\n", 2),
        ("1 2\n2 3 4\n3 4\n", 4),
    ] {
        is_refused(text, "", &["adjacency-list"]);
        assert_eq!(read(text, "--format adjacency-list").unwrap().0.arc_count(), arcs);
    }
    has_notice(&reads_as("1 2 3 4\n2 3\n3 4 1\n", "--columns 1,2", "1>2 2>3 3>4"), "`format = adjacency-list`");
}

#[test]
fn multiline_lists_have_weights_and_must_hold_what_they_declare() {
    let text = "a 2\nb {'weight': 0.5, 'x': 1}\nc {'weight': 0.25}\nb 0\nd 0\n";
    for text in [text, "a,2\nb,{'x': 1, 'weight': 0.5}\nc,{'weight': 0.25}\nb,0\nd,0\n"] {
        assert_eq!(reads_as(text, "--weights file", "a>b a>c d").weight_range, Some((0.25, 0.5)));
    }
    reads_as("1 2\n2\n3\n2 1\n3\n", "", "1>2 1>3 2>3");
    is_refused("1 1\n2 {}\n2 3\n1 {}\n", "", &["line 3", "3 targets are declared"]);
}

#[test]
fn a_matrix_may_have_names_on_either_side_and_in_any_order() {
    for text in [
        ",a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n",
        "name;a;b;c\na;;0,5;2\nb;;;7\nc;;;\n",
        "\tc\ta\tb\na\t1\t0\t1\nb\t1\t0\t0\nc\t0\t0\t0\n",
        "\"a\" \"b\" \"c\"\n\"a\" 0 1 1\n\"b\" 0 0 1\n\"c\" 0 0 0\n",
        "a,b,c\n0,1,1\n0,0,1\n0,0,0\n",
        "a,0,1,1\nb,0,0,1\nc,0,0,0\n",
    ] {
        assert_eq!(reads_as(text, "", "a>b a>c b>c").format, Format::AdjacencyMatrix);
    }
    reads_as("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1,0\n\"2\",0,0,0\n\"3\",0,0,0\n", "", "1>2 3");
    has_notice(&reads_as("0.0e+00 1.0e+00 0.0e+00\n0 0 1\n0 0 0\n", "", "0>1 1>2"), "0 to 2");
    let counts = reads_as("0 5 0 0\n0 0 9 0\n2 0 0 0\n0 0 0 0\n", "--weights proportional", "0>1 1>2 2>0 3");
    assert_eq!(counts.weight_range, Some((2.0, 9.0)));
}

#[test]
fn a_matrix_that_is_no_adjacency_matrix_is_named_and_refused() {
    is_refused(",x,y,z\np,1,1,0\nq,0,1,1\n", "", &["line 1", "matrix of 2 rows and 3 columns"]);
    is_refused("id,x,y,z\n7,1,1,0\n8,0,1,1\n", "", &["matrix of 2 rows and 3 columns"]);
    is_refused("1 0 0 1 1\n0 1 0 0 1\n1 1 1 0 0\n", "", &["matrix of 3 rows and 5 columns"]);
    is_refused("1 0 0\n0 0 1\n1 1 0\n0 1 0\n", "", &["matrix"]);
    is_refused(",x,y,z\np,1,1,0\nq,0,1,1\nr,0,0,1\n", "", &["\"x\"", "bipartite"]);
    is_refused(",a,b,c\na,n/a,1,0\nb,0,0,1\nc,0,0,0\n", "", &["line 2", "\"n/a\""]);
    is_refused(",a,b,c,note\na,0,1,0,x\nb,0,0,1,y\nc,0,0,0,z\n", "", &["line 2", "\"x\""]);
    is_refused(",a,b\na,0,1\na,1,0\n", "--format matrix", &["line 3", "twice"]);
    is_refused(",0,1\n0,4,7\n1,7,9\n", "", &["`format = adjacency-matrix`", "`columns"]);
}

#[test]
fn two_long_rows_are_an_edge_index() {
    let expected = "0>1 0>2 1>2 2>3 3>0";
    for text in [
        "0 0 1 2 3\n1 2 2 3 0\n",
        "0.0,0.0,1.0,2.0,3.0\n1.0,2.0,2.0,3.0,0.0\n",
        ",0,1,2,3,4\n0,0,0,1,2,3\n1,1,2,2,3,0\n",
    ] {
        assert_eq!(reads_as(text, "", expected).format, Format::EdgeIndex);
    }
    for text in
        ["0 0 1 2\n1 2 2 3\n", "0 0 1 2 3\n1 2 2 3 0\n1 1 2 1 1\n", "a,a,b,c\nb,c,c,a\n", "NA 0 1 2 3\n1 2 2 3 0\n"]
    {
        is_refused(text, "", &["`format = edge-index`", "`columns"]);
    }
    let weighted = reads_as("a,b\nb,c\n0.5,0.25\n", "--format edge-index --weights file", "a>b b>c");
    assert_eq!(weighted.weight_range, Some((0.25, 0.5)));
    is_refused("0 1 2\n1 2\n", "--format edge-index", &["line 2", "2 fields"]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    /// Whatever the layout, a file gives its graph or is refused, and naming the layout always gives the graph.
    #[test]
    fn no_layout_is_misread(nodes in 6u32..14, bits in prop::collection::vec(prop::bool::weighted(0.3), 196)) {
        let has_arc = |u: u32, v: u32| u != v && (bits[(u * 14 + v) as usize] || v == (u + 1) % nodes);
        let targets = |u| (0..nodes).filter(move |&v| has_arc(u, v));
        let arcs: Vec<_> = (0..nodes).flat_map(|u| targets(u).map(move |v| (u, v))).collect();
        let line = |cells: Vec<u32>| cells.iter().map(u32::to_string).collect::<Vec<_>>().join(" ") + "\n";
        let dicts = |u| targets(u).map(|v| format!("{v} {{}}\n")).collect::<String>();
        let (sources, ends) = arcs.iter().copied().unzip();
        let files: [(&str, String); 4] = [
            ("adjacency-list", (0..nodes).map(|u| line([u].into_iter().chain(targets(u)).collect())).collect()),
            ("multiline-adjacency-list", (0..nodes).map(|u| format!("{u} {}\n{}", targets(u).count(), dicts(u))).collect()),
            ("adjacency-matrix", (0..nodes).map(|u| line((0..nodes).map(|v| has_arc(u, v).into()).collect())).collect()),
            ("edge-index", line(sources) + &line(ends)),
        ];
        let expected = Graph::from_arcs(nodes as usize, arcs).unwrap();
        for (format, text) in files {
            prop_assert_eq!(&read(&text, &format!("--format {format}")).unwrap().0, &expected);
            match read(&text, "") {
                Ok((graph, _)) => prop_assert_eq!(&graph, &expected, "{}", text),
                Err(error) => prop_assert!(error.to_string().contains(format), "{}{}", text, error),
            }
        }
    }
}
