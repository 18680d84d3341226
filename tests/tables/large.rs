//! Node tables of many blocks, which are read on all threads.

use profitmax::{Campaign, Graph, Input, Result};

const NODES: u32 = 40_000;
const CAMPAIGN: &str =
    "value = 'margin'\n[[action]]\nname = 'a'\neach = 'region'\nunit_cost = 1\nmax_units = 1\nrate = 'rate'";

/// The rows are shuffled, and each takes two lines.
fn table() -> String {
    let row = |node: u32| format!("u{node},\"Main St, {node}\nx,y,z\",{},r{},0.{}\n", node % 100, node % 3, node % 10);
    (0..NODES).map(|place| row(place * 7 % NODES)).fold("id,address,margin,region,rate\n".into(), |all, row| all + &row)
}

fn read(table: &str, threads: usize) -> Result<Campaign> {
    let mut graph =
        Graph::from_arcs(NODES as usize, [(0, 1)])?.with_names((0..NODES).map(|node| format!("u{node}")))?;
    let file = Input::stream("campaign", CAMPAIGN.as_bytes()).open_campaign()?;
    let file = file.with_node_table(Input::stream("people", table.as_bytes()));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| file.read(&mut graph)).map(|read| read.0)
}

#[test]
fn every_node_gets_its_own_row_on_any_threads() {
    let expected = Vec::from_iter((0..NODES).map(|node| if node % 3 == 1 { f64::from(node % 10) / 10.0 } else { 0.0 }));
    for threads in [1, 3] {
        let campaign = read(&table(), threads).unwrap();
        assert_eq!(campaign.names(), ["a/r0", "a/r1", "a/r2"]);
        assert_eq!(campaign.total_value(), 49.5 * f64::from(NODES));
        let chances = crate::chances(&campaign, 1, 1);
        assert!(chances.iter().zip(&expected).all(|(chance, expected)| (chance - expected).abs() < 1e-6));
    }
}

#[test]
fn the_first_bad_row_is_named_by_its_line() {
    let bad = table().replace("u35000,", "u35000,x,").replace("u3,", "u3,x,");
    crate::assert_refused(read(&bad, 3), "people:10002", "6 cells");
    crate::assert_refused(read(&(table() + "u7,x,1,r0,0\n"), 3), "people:80002", "first on line 4");
}
