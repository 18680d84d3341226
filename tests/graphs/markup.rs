//! GEXF and node-link JSON.

use super::*;
use profitmax::Format;

#[test]
fn gexf_has_directions_weights_and_lone_nodes() {
    let text = r#"<gexf xmlns:viz="x"><graph defaultedgetype="directed">
        <attributes class="node"><attribute id="0" title="weight"/></attributes>
        <attributes class="edge"><attribute id="0" title="trust"><default>0.125</default></attribute></attributes>
        <nodes><node id="a" label="Ann"><attvalues><attvalue for="0" value="9"/></attvalues><viz:size value="3"/></node>
        <node id="b"/><node id="c"/><node id="d"/></nodes>
        <edges><edge source="a" target="b" weight="0.5"><attvalues><attvalue for="0" value="0.75"/></attvalues></edge>
        <edge source="b" target="c" type="mutual" weight="0.25"/></edges></graph></gexf>"#;
    let reading = reads_as(text, "--weights file", "a>b b>c c>b d");
    assert_eq!((reading.format, reading.weight_range), (Format::Gexf, Some((0.25, 0.5))));
    assert_eq!(read(text, "--weights file --columns 1,2,trust").unwrap().1.weight_range, Some((0.125, 0.75)));
    reads_as(text.replace("defaultedgetype=\"directed\"", ""), "", "a>b b>a b>c c>b d");
    is_refused(text.replace("target=\"c\"", "target=\"z\""), "", &["line 7", "\"z\""]);
    is_refused(&text[..text.len() - 7], "", &["cut off"]);
}

#[test]
fn node_link_json_goes_by_ids_or_by_places() {
    for text in [
        r#"{"directed": true, "graph": {"nodes": 3}, "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
            "links": [{"source": "b", "target": "a"}]}"#,
        r#"{ "edges": [{"from": "b", "to": "a"}], "nodes": ["a", "b", "c"]}"#,
        r#"{"nodes": [{"name": "c"}, {"name": "a"}, {"name": "b"}], "links": [{"source": 2, "target": 1}]}"#,
        r#"{"elements": {"nodes": [{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"id": "c"}}],
            "edges": [{"data": {"source": "b", "target": "a"}}]}}"#,
        r#"[{"source": {"id": "b"}, "target": {"id": "a"}}, {"source": "c", "target": "c"}]"#,
    ] {
        assert_eq!(reads_as(text, "", "b>a c").format, Format::NodeLink);
    }
    reads_as(r#"{"nodes": [{"id": 2}, {"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}"#, "", "0>1 2");
    let tuples = r#"{"directed": false, "links": [{"source": [0, 1], "target": ["a", 2], "weight": 0.5}]}"#;
    assert_eq!(reads_as(tuples, "--weights file", "('a', 2)>(0, 1) (0, 1)>('a', 2)").weight_range, Some((0.5, 0.5)));
}

#[test]
fn the_common_layouts_of_json_give_one_graph() {
    for text in [
        r#"[["a", "b", 0.5], ["b", "c", {"weight": 0.25}]]"#,
        r#"{"edges": [["from", "to", "weight"], ["a", "b", 0.5], ["b", "c", 0.25]]}"#,
        r#"{"graph": {"label": "ties", "nodes": {"a": {}, "b": {}, "c": {}}, "edges": [
            {"source": "a", "target": "b", "metadata": {"p": 0.5}}, {"source": "b", "target": "c", "p": 0.25}]}}"#,
        r#"{"graphs": [{"edges": [{"dst": "b", "src": "a", "w": 0.5}, {"dst": "c", "src": "b", "w": 0.25}]}]}"#,
        r#"{"elements": [{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": {"id": "c"}},
            {"data": {"source": "a", "target": "b", "w": 0.5}}, {"data": {"source": "b", "target": "c", "w": 0.25}}]}"#,
        r#"{"directed": true, "graph": [], "nodes": [{"id": "b"}, {"id": "a"}, {"id": "c"}],
            "adjacency": [[{"id": "c", "weight": 0.25}], [{"id": "b", "weight": 0.5}], []]}"#,
        r#"{"a": {"b": {"weight": 0.5}}, "b": {"c": 0.25, "a": 0}}"#,
        r#"{"columns": ["to", "from", "p"], "index": [0, 1], "data": [["b", "a", 0.5], ["c", "b", 0.25]]}"#,
        r#"{"source": {"0": "a", "1": "b"}, "target": {"0": "b", "1": "c"}, "weight": {"0": 0.5, "1": 0.25}}"#,
        r#"{"source": ["a", "b"], "target": ["b", "c"], "weight": [0.5, 0.25]}"#,
        r#"{"0": {"from": "a", "to": "b", "p": 0.5}, "1": {"from": "b", "to": "c", "p": 0.25}}"#,
        r#"{"total": 2, "rows": [{"u": "a", "v": "b", "w": 0.5}, {"u": "b", "v": "c", "w": 0.25}]}"#,
        "{\"from\": \"a\", \"to\": \"b\", \"p\": 0.5}\n{\"from\": \"b\", \"to\": \"c\", \"p\": 0.25}\n",
    ] {
        assert_eq!(reads_as(text, "--weights file", "a>b b>c").weight_range, Some((0.25, 0.5)), "{text}");
    }
    has_notice(&reads_as(r#"{"1": [2, 3], "2": [3], "4": []}"#, "", "1>2 1>3 2>3 4"), "adjacency lists");
    has_notice(&read("[[0, 1, 0], [0, 0, 1], [1, 0, 0]]", "").unwrap().1, "matrix");
    reads_as(r#"[{"who": "a", "whom": "b"}]"#, "--columns whom,who", "b>a");
    is_refused("{\"from\": 1, \"to\": 2}\n\n{\"from\": 2}\n", "", &["line 3", "no target"]);
    is_refused(r#"{"graphs": [{"edges": [[1, 2]]}, {}]}"#, "", &["second graph"]);
}

#[test]
fn gephis_json_has_a_direction_and_nested_weights() {
    let text = |kind| {
        format!(
            r#"{{"options": {{"type": "{kind}"}}, "nodes": [{{"key": "a"}}, {{"key": "b"}}, {{"key": "c"}}], "edges": [
            {{"source": "a", "target": "b", "attributes": {{"weight": 0.5}}}},
            {{"source": "b", "target": "c", "undirected": true, "attributes": {{"weight": 0.25}}}}]}}"#
        )
    };
    assert_eq!(reads_as(text("mixed"), "--weights file", "a>b b>c c>b").weight_range, Some((0.25, 0.5)));
    reads_as(text("undirected"), "", "a>b b>a b>c c>b");
}

#[test]
fn other_json_is_refused_with_its_line() {
    is_refused("{\"nodes\": [\"a\"],\n\"links\": [{\"source\": \"a\", \"target\": \"z\"}]}", "", &["line 2", "\"z\""]);
    is_refused("{\"links\": [\n{\"source\": 1}]}", "", &["line 2", "no target"]);
    is_refused("{\"links\": [\n{\"source\": 1, \"target\": 2},\n", "", &["line 3", "damaged"]);
    is_refused("// ties\n{\"from\": 1, \"to\": 2}", "", &["line 1", "JSON"]);
    is_refused("{\"a\": [\"b\"]}", "", &["no list of links"]);
    is_refused("[[0, 1, 1, 0], [1, 0, 0, 2]]", "", &["JSON", "node_link_data"]);
}
