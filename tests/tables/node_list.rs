//! Lists of nodes.

use super::*;

fn nodes(text: &str, graph: &Graph) -> Result<Vec<u32>> {
    profitmax::read_nodes(&Folder::new().write("seeds.txt", text), graph)
}

#[test]
fn every_way_to_keep_a_list_gives_its_nodes_in_order() {
    for text in [
        "3\n0\n",
        "\u{feff}# mine\r\n 3 \r\n\r\n0\r\n3\r\n",
        "3,0",
        "3 0\n",
        "node\n3.0\n0\n",
        "rank,node,gain\n1,3,2.5\n2,0,1\n",
        ",customer,score\n0,3,2.5\n1,0,1.5\n",
        "Our seeds\nName;ID\nDi;3\nAnn;0\n",
        "3,0.5\n0,0.25\n",
        "[3, \"0\"]",
        "{\n\"spread\": 2.5,\n\"seeds\": [\"3\", \"0\"]\n}\n",
    ] {
        assert_eq!(nodes(text, &graph()).unwrap_or_else(|error| panic!("{text:?}: {error}")), [3, 0], "{text:?}");
    }
}

#[test]
fn ids_may_hold_delimiters_and_marks() {
    let graph = graph().with_names(["Lee, Ann", "#go", "=x", "Zoë"]).unwrap();
    for text in [
        "#go\nLee, Ann\n=x\nZoe\u{308}\n",
        "node,gain\n#go,4\n\"Lee, Ann\",3\n'=x,2\nZoë,1\n",
        "id,login\n11,#go\n12,\"Lee, Ann\"\n13,=x\n14,Zoë\n",
        "#go,4\n\"Lee, Ann\",3\n=x,2\nZoë,1\n",
    ] {
        assert_eq!(nodes(text, &graph).unwrap(), [1, 0, 2, 3], "{text:?}");
    }
}

#[test]
fn an_unknown_id_is_named_with_its_line() {
    for (text, line, words) in [
        ("1\n2\n9\n", 3, "no node \"9\""),
        ("x1\n2\n", 1, "no node \"x1\""),
        ("1, 2, 9", 1, "no node \"9\""),
        ("node,gain\n1,1\n9,1\n", 3, "no node \"9\""),
        ("[1,\n9]", 2, "no node \"9\""),
        ("a,b\n1,2\n2,3\n", 1, "several columns"),
        ("{\"plan\": []}", 1, "\"seeds\""),
    ] {
        assert_refused(nodes(text, &graph()), &format!("seeds.txt:{line}"), words);
    }
    assert_refused(nodes("node\n", &graph()), "seeds.txt", "lists no node");
}
