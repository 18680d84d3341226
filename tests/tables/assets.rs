//! The examples that the docs run.

use profitmax::{ReadOptions, read_campaign, read_graph};
use std::path::Path;

#[test]
fn the_campaigns_read_without_a_notice() {
    let assets = Path::new(env!("CARGO_MANIFEST_DIR")).join("assets");
    let (graph, reading) = read_graph(&assets.join("network.txt"), &ReadOptions::default()).unwrap();
    assert_eq!(reading.notices, [""; 0]);
    for (file, actions) in [
        ("campaign.toml", 5),
        ("targeted.toml", 4 + 600),
        ("brief.toml", 4 + 2 * 600),
        ("first-wave.toml", 4 + 600),
        ("second-wave.toml", 4 + 600),
    ] {
        let (campaign, notices) = read_campaign(&assets.join(file), &graph).unwrap();
        assert_eq!((campaign.names().len(), notices), (actions, vec![]));
    }
}
