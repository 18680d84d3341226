//! Edge lists and tables.

use super::*;

#[test]
fn every_layout_of_numbered_rows_gives_the_same_graph() {
    for text in [
        "1 2\n2 10\n10 1",
        "# a comment\n1\t2\r\n\r\n% another\r\n2\t10\r\n10\t1\r\n",
        "  1   2 \r2 \t10\r10\u{a0}1 # why\r",
        "1,2\n2, 10\n,\n10 ,1,\n",
        "\u{feff}\"1\";\"2\"\n\"2\";\"10\"\n\"10\";\"1\"\n",
        "1 2 {}\n2 10 {'colour': 'dark red', 'weight': 2}\n10 1 {}\n",
        "1 2\t0,5 7\n2 10\t0,5 8\n10 1\t1 9\n",
        "1.000000000000000000e+00 2.000000000000000000e+00\n2.0 1e+01\n10 1\n",
        "Our network, March\n\nsource target\n1 2\n2 10\n10 1\n",
        "A list of who follows whom\n1 2\n2 10\n10 1\n",
        "Exported today\nTARGET_ID;Note;Source ID\n2;a b;1\n10;;2\n1;\"x;\ny\";10\n",
        "# dst src\n2 1\n10 2\n1 10\n",
        ",0,1\n0,1,2\n1,2,10\n2,10,1\n",
        "\"V1\" \"V2\"\n\"1\" 1 2\n\"2\" 2 10\n\"3\" 10 1\n",
        "id,caller,callee\n7,1,2\n8,2,10\n9,10,1\n",
        "when\tfrom\tto\n2020-01-01 10:00\t1\t2\n\t2\t10\n2020-01-02 10:00\t10\t1\n",
    ] {
        reads_as(text, "", "1>2 2>10 10>1");
    }
}

#[test]
fn names_may_hold_spaces_quotes_and_any_letter() {
    let expected = "Ann Lee>Zoë Bo>Ann Lee Zoë>Bo";
    for text in [
        "Source,Target\nAnn Lee,Zoë\nZoë,Bo\nBo,Ann Lee\n",
        "Ann Lee\tZoë\nZoë\tBo\nBo\tAnn Lee\n",
        "\"Ann Lee\" Zoë\nZoë Bo\nBo \"Ann Lee\"\n",
        "\"\",\"PersonA\",\"PersonB\"\n\"1\",\"Ann Lee\",\"Zoë\"\n\"2\",\"Zoë\",\"Bo\"\n\"3\",\"Bo\",\"Ann Lee\"\n",
        "person1|person2\nAnn Lee|Zoë\nZoë|Bo\nBo|Ann Lee\n",
        "0,Ann Lee,Zoë\n1,Zoë,Bo\n2,Bo,Ann Lee\n",
    ] {
        reads_as(text, "", expected);
        let utf16: Vec<_> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(reads_as(utf16, "", expected).encoding, "UTF-16");
        assert_eq!(reads_as(encoding_rs::WINDOWS_1252.encode(text).0, "", expected).encoding, "Windows-1252");
    }
    reads_as("from,to\n\"Lee, A\",\"say \"\"hi\"\"\"\n", "", "Lee, A>say \"hi\"");
    reads_as("from,to\n#rust,#go\n# a comment, this\n#go,c\n", "", "#go>c #rust>#go");
    reads_as("a b 0,5\nb c 0,25\n", "--weights file", "a>b b>c");
    reads_as("user1 user2\nuser3 user4\n", "", "user1>user2 user3>user4");
}

#[test]
fn integer_ids_of_any_size_are_ordered_by_value() {
    let (graph, reading) = read("18446744073709551615 7\n-9223372036854775808 100000000\n007 99999999\n", "").unwrap();
    let names = ["-9223372036854775808", "007", "7", "99999999", "100000000", "18446744073709551615"];
    for (node, name) in (0..).zip(names) {
        assert_eq!((graph.name(node).as_ref(), graph.find(name)), (name, Some(node)));
    }
    has_notice(&reading, "\"007\" and \"7\" are taken as two nodes");
}

#[test]
fn spellings_that_look_the_same_are_one_node() {
    reads_as("from;to\n2;1 300\n1300;10\n", "", "2>1300 1300>10");
    reads_as("from;to\n1;1.000\n", "", "1>1.000");
    let (graph, _) = read("from,to\nAnn Lee,Bo\nBo,Ann\u{a0}Lee\n", "").unwrap();
    assert_eq!((graph.node_count(), graph.find("Ann\u{a0}Lee")), (2, Some(0)));
}

#[test]
fn loops_and_repeats_are_counted() {
    let reading = reads_as("0 1\n0 1\n1 0\n5 5\n", "--undirected", "0>1 1>0 5");
    assert_eq!((reading.rows, reading.loops_dropped, reading.repeats_merged), (4, 1, 1));
}

#[test]
fn direction_is_asked_for_or_declared_or_assumed_aloud() {
    has_notice(&reads_as("0 1\n", "", "0>1"), "direction assumed");
    assert!(reads_as("0 1\n", "--directed --reverse", "1>0").notices.is_empty());
    for text in ["# Undirected graph: x\n0 1\n", "% sym unweighted\n0 1\n", "Source,Target,Type\n0,1,Undirected\n"] {
        assert_eq!(reads_as(text, "", "0>1 1>0").direction, "undirected (declared by the file)");
        reads_as(text, "--directed", "0>1");
    }
    let mixed = "Source,Target,Type\na,b,Directed\nb,c,undirected\n";
    assert_eq!(reads_as(mixed, "", "a>b b>c c>b").direction, "mixed (declared by the file)");
    is_refused(format!("{mixed}c,d,sideways\n"), "", &["line 4", "sideways"]);
}

#[test]
fn a_mirror_gives_way_to_a_listed_arc() {
    let (graph, _) = read("0 1 0.5\n1 0 0.25\n1 2 0.125\n", "--undirected --weights file").unwrap();
    let (listed, _) = read("0 1 0.5\n1 0 0.25\n1 2 0.125\n2 1 0.125\n", "--undirected --weights file").unwrap();
    let (other, _) = read("0 1 0.5\n1 0 0.5\n1 2 0.125\n", "--undirected --weights file").unwrap();
    assert!(graph == listed && graph != other);
}

#[test]
fn every_spelling_of_weights_gives_the_same_graph() {
    let expected = Graph::from_weighted_arcs(3, [(0, 1, 0.125), (1, 2, 0.5)]).unwrap();
    for text in [
        "0 1 0.125\n1 2 5e-1\n",
        "0 1 0,125\n1 2 0,5\n",
        "0;1;0,125\n1;2;0,5\n",
        "0,1,12.5%\n1,2,50 %\n",
        "Probability,Year,To,From\n0.125,2020,1,0\n\"0,5\",2021,2,1\n",
        "source,target,trust\n0,1,0.125\n1,2,0.5\n",
        "0 1 {'since': 2, 'weight': 0.125}\n1 2 {'weight': np.float64(0.5)}\n",
        "3 2\n0 1 0.125\n1 2 0.5\n",
    ] {
        let (graph, reading) = read(text, "--weights file").unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!((&graph, reading.weight_range), (&expected, Some((0.125, 0.5))), "{text:?}");
        assert_eq!(read(text, "").unwrap().0, expected, "{text:?}");
    }
}

#[test]
fn bad_weights_are_refused_only_when_they_are_needed() {
    is_refused("0 1 0.5\n1 2 3\n", "--weights file", &["line 2", "\"3\"", "`weights = proportional`"]);
    is_refused("0 1 1\n1 2 -3\n", "--weights proportional", &["line 2", "negative"]);
    is_refused("0 1 1\n1 2 nan\n", "--weights proportional", &["line 2", "not a number"]);
    is_refused("from,to,weight\n0,1,1\n1,2,\n", "--weights file", &["line 3", "no weight"]);
    is_refused("0 1\n", "--weights file", &["no weight column"]);
    is_refused("from,to,x,y\n0,1,1,1\n", "--weights file", &["\"x\"", "\"y\"", "`columns"]);
    reads_as("0 1 1\n1 2 -3\n2 0 NA\n", "", "0>1 1>2 2>0");
}

#[test]
fn flags_override_each_guess() {
    reads_as("from,to,via\na,b,c\n", "--columns Via,1", "c>a");
    reads_as("Title\nx y z\na b c\n", "--columns z,x", "c>a");
    reads_as("from,to\na,b\n", "--no-header", "a>b from>to");
    has_notice(&reads_as("who,whom\na,b\n", "", "a>b who>whom"), "`header = true`");
    reads_as("who,whom\na,b\n", "--header", "a>b");
    reads_as("0,1\n5,6\n", "--header", "5>6");
    reads_as("1,2\n", "--format edge-list", "1>2");
    reads_as("a,1 b,2\n", "--format edge-list", "a,1>b,2");
    reads_as("1 2\n2 3 0.5 x\n", "--columns 1,2 --no-header", "1>2 2>3");
    is_refused("from,to\na,b\n", "--columns from,too", &["line 1", "did you mean \"to\""]);
    is_refused("1 2\n", "--columns 1,3", &["no column 3"]);
    is_refused("1 2\n", "--columns 1,1", &["twice"]);
    is_refused("1 2\n", "--columns 1", &["two or three"]);
}

#[test]
fn a_first_line_is_counts_when_the_rows_bear_it_out() {
    has_notice(&reads_as("4 2\n0 1\n1 2\n", "", "0>1 1>2 3"), "taken as counts");
    reads_as("4 2\n1 2\n2 4\n", "", "1>2 2>4 3");
    reads_as("3 3 2\n1 2\n2 3\n", "", "1>2 2>3");
    reads_as("3 2\na b\nb c\n", "", "a>b b>c");
    reads_as("4 2\n0 1\n1 2\n", "--no-header", "0>1 1>2 4>2");
    reads_as("1 2\n2 3\n3 1\n", "", "1>2 2>3 3>1");
    reads_as("4 5\n1 2\n2 3\n3 4\n", "", "1>2 2>3 3>4 4>5");
}

#[test]
fn a_file_that_is_shorter_than_it_declares_is_refused() {
    is_refused("3 5\n0 1 0.5\n1 2 0.5\n", "", &["line 1", "shorter", "5 edges", "`header = true`"]);
    is_refused("4 9\n0 1\n1 2\n", "", &["line 1", "`header = false`", "`header = true`"]);
    reads_as("4 9\n0 1\n1 2\n", "--header", "0>1 1>2 3");
    for text in ["# Nodes: 3 Edges: 3\n1 2\n2 3\n", "% asym unweighted\n% 3 3 3\n1 2\n2 3\n"] {
        is_refused(text, "", &["shorter", "`header = false`"]);
        reads_as(text, "--no-header", "1>2 2>3");
    }
}

#[test]
fn konect_declares_nodes_and_two_id_spaces() {
    reads_as("% asym unweighted\n% 1 3 3\n1 3\n", "", "1>3 2");
    has_notice(&reads_as("% bip unweighted\n% 2 2 1\n1 1\n2 1\n", "", "1>3 2>3 3>1 3>2"), "bipartite");
}

#[test]
fn what_could_be_misread_is_refused() {
    is_refused("", "", &["empty"]);
    is_refused("# nothing\nsource,target\n", "", &["empty"]);
    is_refused("1 2\n2 3\n4", "", &["line 3", "no target"]);
    is_refused("a,b\n,c\nb,c\n", "", &["line 2", "no source"]);
    is_refused("a b\nAnn Lee c\nb c\nb a\n", "", &["line 2", "3 fields", "`columns"]);
    is_refused("Ann Lee Bo Ray\nBo Ray Cy Fox\n", "", &["line 1", "`columns"]);
    is_refused("from,to\nLee, Ann,Bo\n", "", &["line 2", "3 fields"]);
    is_refused("from,to\n\"a,b\nb,c\n", "", &["line 2", "quote"]);
    is_refused("source,x,y\na,b,c\n", "", &["line 1", "`columns"]);
    is_refused("source,target,Source\na,b,c\n", "--columns SOURCE,target", &["two columns"]);
    is_refused("digraph g {\na -> b\n}\n", "", &["DOT"]);
    is_refused("c roads\np sp 2 1\na 1 2 5\n", "", &["DIMACS"]);
}
