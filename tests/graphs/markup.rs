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
fn other_json_is_refused_with_its_line() {
    is_refused("{\"nodes\": [\"a\"],\n\"links\": [{\"source\": \"a\", \"target\": \"z\"}]}", "", &["line 2", "\"z\""]);
    is_refused("{\"links\": [\n{\"source\": 1}]}", "", &["line 2", "no target"]);
    is_refused("{\"links\": [\n{\"source\": 1, \"target\": 2},\n", "", &["line 3", "damaged"]);
    is_refused("{\"a\": [\"b\"]}", "", &["no list of links"]);
    is_refused("[[0, 1], [1, 2]]", "", &["JSON", "node_link_data"]);
}
