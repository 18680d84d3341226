//! Matrix Market, GraphML, GML, Pajek and METIS.

use super::*;
use profitmax::Format;

#[test]
fn matrix_market_survives_common_damage() {
    for text in [
        "%%MatrixMarket matrix coordinate pattern symmetric\n% note\n3 3 1\n2 1\n",
        "%MatrixMarket matrix coordinate pattern symmetric \n3 3 1\n2 1\n",
        "% note\n%% Matrix Market MATRIX coordinate real Symmetric\n\n3 3 1\n2 1 0.5\n",
        "MatrixMarket matrix coordinate real symmetric\n3 3 1\n2 1\n",
        "%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 1\n2 1\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\nresults:\n1.5 2.5\n",
    ] {
        assert_eq!(reads_as(text, "", "1>2 2>1 3").format, Format::MatrixMarket);
    }
    reads_as("3 3 1\n2 1\n", "--format mtx", "2>1 3");
}

#[test]
fn matrix_market_must_hold_what_it_declares() {
    let matrix = |rest| format!("%%MatrixMarket matrix coordinate pattern general\n{rest}");
    is_refused(matrix("3 3 2\n2 1\n"), "", &["line 2", "shorter", "2 entries"]);
    is_refused(matrix("3 3 1\n2 1\n3 1\n"), "", &["line 2", "longer"]);
    is_refused(matrix("3 3 2\n2 1\n4 1\n"), "", &["line 4", "from 1 to 3"]);
    is_refused(matrix("3 3 2\n0 1\n2 1\n"), "", &["line 3", "from 1 to 3"]);
    is_refused(matrix("3 3 2\n2 1\nnote here\n3 1\n"), "", &["line 4"]);
    is_refused(matrix("3 4 1\n2 1\n"), "", &["line 2", "not square"]);
    is_refused(matrix("2 1\n"), "", &["line 2", "no size line"]);
    is_refused("%%MatrixMarket matrix array real general\n1 1\n0\n", "", &["line 1", "array"]);
}

#[test]
fn graphml_has_defaults_entities_nesting_and_mixed_edges() {
    let text = r#"<?xml version="1.0"?><!-- made by hand -->
        <g:graphml xmlns:g="x"><key id="d0" for="edge" attr.name="Weight"><default>0.5</default></key>
        <key id="d1" for="node" attr.name="weight"/>
        <graph edgedefault="directed">
          <edge source="a&amp;b" target="c"><data key="d0"><![CDATA[ 0.25 ]]></data></edge>
          <node id="a&amp;b"><data key="d1">9</data><data key="art"><node id="drawn"/></data></node>
          <node id="c"><graph><node id="d"/><node id="e"/></graph></node>
          <edge source="c" target="d" directed="false"/>
        </graph></g:graphml>"#;
    assert_eq!(reads_as(text, "--weights file", "a&b>c c>d d>c e").weight_range, Some((0.25, 0.5)));
    is_refused(&text[..text.len() - 20], "", &["line 9", "cut off"]);
    is_refused(text.replace("target=\"d\"", "target=\"z\""), "", &["line 8", "\"z\"", "not declared"]);
    is_refused(text.replace("id=\"e\"", "id=\"d\""), "", &["line 7", "two nodes"]);
    is_refused("<?xml version=\"1.0\"?>\n<svg/>", "", &["line 2", "not GraphML"]);
}

#[test]
fn graphml_from_igraph_goes_by_names() {
    let node = |id, name| format!("<node id='{id}'><data key='v_name'>{name}</data></node>");
    let text = format!(
        "<graphml><key id='v_name' for='node' attr.name='name'/><graph edgedefault='undirected'>{}{}\
         <edge source='n0' target='n1'/></graph></graphml>",
        node("n0", "Bo"),
        node("n1", "A&#38;B")
    );
    reads_as(&text, "", "A&B>Bo Bo>A&B");
    reads_as(text.replace("n0", "x"), "", "n1>x x>n1");
}

#[test]
fn gml_goes_by_labels_when_they_are_distinct() {
    let text = "Creator \"a [b]\"\n# note\ngraph\n[\n node [ id 5 label \"Zo&#235;\" graphics [ id 9 ] ]\n\
                node[id 7 label \"Ann\nLee\"]\n edge [ source 5 target 7 value 2 trust 0.5 ]\n directed 1\n]\n";
    assert_eq!(reads_as(text, "--weights proportional", "Zoë>Ann Lee").weight_range, Some((2.0, 2.0)));
    assert_eq!(reads_as(text, "--weights file --columns 1,2,trust", "Zoë>Ann Lee").weight_range, Some((0.5, 0.5)));
    reads_as(text.replace("directed 1", ""), "", "Ann Lee>Zoë Zoë>Ann Lee");
    has_notice(&reads_as(text.replace("Ann\nLee", "Zoë"), "", "5>7"), "labels");
    is_refused(&text[..text.len() - 2], "", &["line 9", "cut off"]);
    is_refused(text.replace("target 7", ""), "", &["line 8", "no target"]);
    is_refused(text.repeat(2), "", &["second graph"]);
}

#[test]
fn pajek_has_five_kinds_of_section() {
    let network = |rest| format!("% note\n*Network x\n*vertices 4\n1 \"a b\" 0.1 0.2\n2 c\n4 \"e\"\n3 d\n{rest}");
    reads_as(network("*Arcs :1 \"likes\"\n1 2 c Blue\n*Edges\n2 3 2\n"), "", "a b>c c>d d>c e");
    reads_as(network("*Arcslist\n1 2 3\n*Edgeslist\n3 4\n"), "", "a b>c a b>d d>e e>d");
    reads_as(network("*Arcs\n1 2\n*Partition p\n*Vertices 4\n1\n1\n2\n2\n"), "", "a b>c d e");
    reads_as("*Vertices 2\n*Matrix\n0 0.5\n0 0\n", "--weights file", "1>2");
    is_refused("*Vertices 2\n*Matrix\n0 1\n", "", &["shorter"]);
    is_refused(network("*Arcs\n1 5\n"), "", &["line 9", "from 1 to 4"]);
    is_refused(network(""), "", &["cut off"]);
}

#[test]
fn metis_is_told_from_an_edge_list_with_counts() {
    assert_eq!(reads_as("% note\n5 2\n2\n1 4\n\n2\n", "", "1>2 2>1 2>4 4>2 3 5").format, Format::Metis);
    let weighted = reads_as("2 1 011 2\n7 7 2 3\n8 8 1 3\n", "--weights proportional", "1>2 2>1");
    assert_eq!(weighted.weight_range, Some((3.0, 3.0)));
    is_refused("5 2\n2\n1 4\n2\n", "--format metis", &["both of its ends"]);
    is_refused("5 4\n2 3 4\n1\n1 5\n", "", &["line 1", "shorter"]);

    let ring = "4 4\n2 4\n1 3\n2 4\n1 3\n";
    is_refused(ring, "", &["line 1", "`format = metis`"]);
    let format = |name| read_named(name, ring, &ReadOptions::default()).unwrap().1.format;
    assert_eq!([format("ring.graph"), format("ring.txt")], [Format::Metis, Format::EdgeList]);
}

#[test]
fn content_outranks_the_name() {
    let (_, reading) = read_named("graph.mtx", "*Vertices 2\n*Arcs\n1 2\n", &ReadOptions::default()).unwrap();
    assert_eq!(reading.format, Format::Pajek);
    let (_, reading) = read_named("list.graph", "3 2\n1 2 1\n2 3 1\n", &ReadOptions::default()).unwrap();
    assert_eq!(reading.format, Format::EdgeList);
}

#[test]
fn input_past_a_limit_is_refused() {
    let long = "7".repeat((16 << 20) + 1);
    for text in [
        "%%MatrixMarket matrix coordinate pattern general\n1000000000000 1000000000000 1\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n2 2 99999999999999999999999\n1 2\n",
        "*Vertices 1000000000000\n*Arcs\n1 2\n",
        "1000000000000 1\n0 1\n",
        "1000000000000 5\n0 1\n",
        "1000000000000 5\n0 1 0.5\n",
        "1000000000000 2\n2 3\n1\n1\n",
        "% sym unweighted\n% 1 1000000000000 1000000000000\n1 2\n",
        &format!("graph [ {}", "a [ ".repeat(1000)),
        &format!("<graphml>{}", "<a>".repeat(1000)),
        &format!("1 2\n{long}"),
        &format!("1 2\n{}\n3 4\n", &long[2..].replacen('7', "7 7", 1)),
        &format!("{}{long}\n", "1 2\n".repeat(20_000)),
        &format!("*Vertices 1\n{long}"),
        &format!("{{\"links\": [\"{long}\"]}}"),
        &format!("<graphml><a b='{long}"),
    ] {
        is_refused(text, "", &["line", "limit"]);
    }
}

#[test]
fn by_default_weights_are_kept_just_if_they_are_probabilities_and_not_all_1() {
    let forms = [
        "1 2 A\n1 3 B\n1 2 0\n",
        "from,to,similarity\n1,2,A\n1,3,B\n",
        "1 2 {'weight': A}\n1 3 {'weight': B}\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 A\n1 3 B\n",
        "*Vertices 3\n*Arcs\n1 2 A\n1 3 B\n",
        "graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 weight A ] edge [ source 1 target 3 weight B ] ]",
        ",a,b,c\na,0,A,B\nb,0,0,0\nc,0,0,0\n",
    ];
    for form in forms {
        let weights = |first, second| {
            let graph = read(
                form.replace(" A", &format!(" {first}")).replace(",A", &format!(",{first}")).replace('B', second),
                "--directed",
            )
            .unwrap()
            .0;
            graph.weights_into(2).map(<[f64]>::to_vec)
        };
        assert_eq!(
            [weights("1", "0.25"), weights("0.5", "7"), weights("-0.5", "0.5")],
            [Some(vec![0.25]), None, None],
            "{form}"
        );
    }
    for ones in ["1 2 1\n1 3 1\n1 2 1\n", "from,to,mutual\n1,2,0\n1,3,1\n"] {
        assert_eq!(read(ones, "").unwrap().0.weights_into(0), None);
    }
    is_refused("*Vertices 3\n*Arcs\n1 2 0.5\n1 3\n", "", &["1 of the edges have none"]);
    is_refused("from,to,trust,overlap\n1,2,0.5,0.1\n1,3,0.2,0.3\n", "", &["could hold the weights"]);
}
