//! A campaign file and, after a form feed, its node table.
#![no_main]

use profitmax::Input;
use profitmax_fuzz::{alone, assert_sound, orderly, small_graph};

libfuzzer_sys::fuzz_target!(|data: &[u8]| alone(|| {
    let mut parts = data.splitn(2, |&byte| byte == b'\x0c');
    let (text, table) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    for named in [false, true] {
        let Some(file) = orderly(Input::stream("campaign", text).open_campaign()) else { return };
        let mut graph = small_graph(named);
        // The table is always given, so that no path in the campaign is opened.
        if let Some((campaign, _)) = orderly(file.with_node_table(Input::stream("table", table)).read(&mut graph)) {
            assert_sound(&graph);
            let chances = campaign.seed_chances(campaign.max_units()).unwrap();
            assert!(chances.len() == graph.node_count() && chances.iter().all(|chance| (0.0..=1.0).contains(chance)));
            assert!(campaign.min_units().iter().zip(campaign.max_units()).all(|(least, most)| least <= most));
            assert!(campaign.total_value().is_finite() && campaign.names().len() == campaign.action_count());
        }
    }
}));
