//! Triggers files, lists of nodes, and saved plans as tables and as JSON.
#![no_main]

use profitmax::{Campaign, Input, Response};
use profitmax_fuzz::{alone, orderly, small_graph};

libfuzzer_sys::fuzz_target!(|data: &[u8]| alone(|| {
    for graph in [false, true].map(small_graph) {
        orderly(Input::stream("triggers", data).read_triggers(&graph));
        if let Some(nodes) = orderly(Input::stream("nodes", data).read_nodes(&graph)) {
            assert!((1..=graph.node_count()).contains(&nodes.len()));
        }

        let (mut campaign, response) = (Campaign::new(&graph), Response::decay(5, 1.0).unwrap());
        campaign.add_action("=radio", 1.0, &response, []).unwrap();
        campaign.add_action_per_node("gift", |_| 1.0, &response, |_| 0.5).unwrap();
        if let Some(plan) = orderly(Input::stream("plan", data).read_plan(&campaign)) {
            campaign.seed_chances(&plan).unwrap();
        }
    }
}));
