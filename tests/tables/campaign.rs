//! What each key of a campaign file means.

use crate::{Folder, assert_refused, chances, describe, graph, read};
use approx::assert_relative_eq;
use profitmax::{Campaign, Graph, read_campaign};

const PEOPLE: &str = "id,region,floor,rate,fee\n3,north,10,0.5,8\n1,south,9,0,2\n0,north,9,1,1\n2,east,-1,0.25,4\n";

fn one_action(keys: &str) -> Campaign {
    read(format!("nodes = 'people.csv'\n[[action]]\nname = 'ad'\n{keys}"), PEOPLE).unwrap().0
}

#[test]
fn units_decay_or_follow_a_curve() {
    let decaying = one_action("unit_cost = 1\nrate = 'rate'\nmax_units = 2\ndecay = 0.5");
    assert_relative_eq!(chances(&decaying, 0, 2)[..], [1.0, 0.0, 1.0 - 0.75 * 0.875, 1.0 - 0.5 * 0.75], epsilon = 1e-9);
    let steady = one_action("unit_cost = 1\nrate = '50%'\nmax_units = 2");
    assert_relative_eq!(chances(&steady, 0, 2)[..], [0.75; 4], epsilon = 1e-9);
    let curved = one_action("unit_cost = 1\nrate = 'rate'\ncurve = [0.5, 0.8, 1]");
    assert_eq!(curved.max_units(), [3]);
    assert_relative_eq!(chances(&curved, 0, 2)[..], [0.8, 0.0, 0.2, 0.4], epsilon = 1e-9);
}

#[test]
fn a_cost_per_node_counts_the_nodes_with_a_rate() {
    let cost = |keys| one_action(&format!("max_units = 1\nrate = 'rate'\n{keys}")).unit_costs()[0];
    assert_eq!(cost("unit_cost_per_node = 2"), 6.0);
    assert_eq!(cost("unit_cost_per_node = 'fee'\nunit_cost = 100"), 113.0);
}

#[test]
fn segments_are_ordered_like_node_ids() {
    let keys = "max_units = 1\nrate = 'rate'\nunit_cost_per_node = 'fee'";
    let regions = one_action(&format!("each = 'region'\n{keys}"));
    assert_eq!(regions.names(), ["ad/east", "ad/north", "ad/south"]);
    assert_eq!(regions.unit_costs(), [4.0, 9.0, 0.0]);
    assert_relative_eq!(chances(&regions, 1, 1)[..], [1.0, 0.0, 0.0, 0.5], epsilon = 1e-9);
    assert_eq!(one_action(&format!("each = 'floor'\n{keys}")).names(), ["ad/-1", "ad/9", "ad/10"]);
    let nodes = one_action(&format!("each = 'node'\n{keys}"));
    assert_eq!(nodes.names(), ["ad/0", "ad/1", "ad/2", "ad/3"]);
    assert_eq!(nodes.unit_costs(), [1.0, 0.0, 4.0, 8.0]);
}

#[test]
fn a_column_of_costs_may_have_zeros_anywhere() {
    let campaign = "nodes = 'people.csv'\n[[action]]\nname = 'a'\neach = 'node'\nmax_units = 1\nrate = 1\nunit_cost_per_node = 'fee'";
    for zeros in 0..16 {
        let fees = [0, 1, 2, 3].map(|node| f64::from((zeros >> node & 1) * (node + 1)));
        let rows: String = (0..4).map(|node| format!("{node},{}\n", fees[node])).collect();
        assert_eq!(read(campaign, format!("id,fee\n{rows}")).unwrap().0.unit_costs(), fees);
    }
}

#[test]
fn the_papers_campaign_can_be_spelled_out() {
    let action = |(index, top)| {
        format!(
            "[[action]]\nname = 'm{index}'\nunit_cost = 0.16\nmax_units = 5\ndecay = 0.8\nrate.uniform = [0, {top}]\n"
        )
    };
    let actions: String = (1..).zip([0.1, 0.05, 0.1, 0.05, 0.05]).map(action).collect();
    let paper = describe(&Campaign::try_paper(&graph()).unwrap());
    assert_eq!(describe(&read(&actions, "").unwrap().0), paper);
    assert_ne!(describe(&read(format!("seed = 1\n{actions}"), "").unwrap().0), paper);
}

#[test]
fn what_could_change_the_answer_gets_a_notice() {
    let campaign =
        "nodes = 'people.csv'\n[[action]]\nname = 'ad'\neach = 'region'\nunit_cost = 1\nmax_units = 1\nrate = 1";
    let table = "id,region\n0,north\n7,west\n1,\n2,N.orth\n3,north\nTotal,\n";
    assert_refused(read(campaign, table), "campaign.toml", "use `Input::open_campaign`");
    let (campaign, notices) = read(format!("keep_unlinked = false\n{campaign}"), table).unwrap();
    assert_eq!(campaign.names(), ["ad/N.orth", "ad/north"]);
    assert_eq!(notices.len(), 3);
    assert!(notices[0].contains("people.csv: 2 rows are not in the graph (the first is \"7\" on line 3)"));
    assert!(notices[1].contains("empty for 1 of the nodes"));
    assert!(notices[2].contains("both \"N.orth\" and \"north\""));
}

#[test]
fn an_action_for_each_of_many_nodes_needs_no_table() {
    let (graph, folder) = (Graph::from_arcs(200_000, [(0, 1)]).unwrap(), Folder::new());
    let path =
        folder.write("seeds.toml", "[[action]]\nname = 'a'\neach = 'node'\nunit_cost = 3\nmax_units = 1\nrate = 1");
    let (campaign, _) = read_campaign(&path, &graph).unwrap();
    assert_eq!(campaign.names()[199_999], "a/199999");
    assert_eq!(chances(&campaign, 1234, 1).iter().position(|&chance| chance > 0.0), Some(1234));
}
