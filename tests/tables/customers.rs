//! Node tables as a business exports them: ids in any column, money, and customers without contacts.

use super::*;
use profitmax::{Input, Response};

/// Reads a campaign with a gift for each node, and these `keys`, on the path `oak → elm → érable`.
fn gifts(keys: &str, table: impl AsRef<[u8]>) -> Result<(Graph, Campaign, String)> {
    let action = "[[action]]\nname = 'gift'\neach = 'node'\nunit_cost_per_node = 'margin'\nmax_units = 1\nrate = 1";
    let mut graph = Graph::from_arcs(3, [(0, 1), (1, 2)])?.with_names(["oak", "elm", "\u{e9}rable"])?;
    let text = format!("value = 'margin'\n{keys}\n{action}");
    let file = Input::stream("campaign.toml", text.as_bytes()).open_campaign()?;
    let (campaign, notices) = file.with_node_table(Input::stream("people.csv", table.as_ref())).read(&mut graph)?;
    Ok((graph, campaign, notices.join("\n")))
}

#[track_caller]
fn margins(keys: &str, table: impl AsRef<[u8]>) -> Vec<f64> {
    gifts(keys, table).unwrap().1.unit_costs().into()
}

#[test]
fn ids_come_from_the_column_that_matches_the_graph_or_is_named() {
    let table = "Customer No,Login,Buddy,margin\n1,elm,oak,6\n2,e\u{301}rable,elm,7\n3,oak,\u{e9}rable,5\n";
    let (_, campaign, notices) = gifts("", table).unwrap();
    assert!(notices.contains("\"Buddy\"") && notices.contains("\"Login\""), "{notices}");
    assert_eq!(campaign.unit_costs(), [5.0, 6.0, 7.0]);
    assert_eq!(margins("id = 'buddy'", table), [6.0, 7.0, 5.0]);
    assert_refused(gifts("id = 'Logn'", table), "campaign.toml:2", "did you mean \"Login\"");
}

#[test]
fn money_is_never_read_a_thousand_times_too_small_in_silence() {
    let table =
        |cells: [&str; 3]| format!("id\tmargin\noak\t{}\nelm\t{}\n\u{e9}rable\t{}\n", cells[0], cells[1], cells[2]);
    assert_eq!(margins("", table(["$1,250", "$80", "$20"])), [1250.0, 80.0, 20.0]);
    assert_eq!(margins("", table(["1.250 €", "80,50 €", "20 €"])), [1250.0, 80.5, 20.0]);
    assert_refused(gifts("", table(["1.250 €", "80 €", "20 €"])), "people.csv:2", "\"1.250 €\"");
    assert_refused(gifts("", table(["80", "1.250", "20"])), "people.csv:3", "may be 1.25, or 1250");
    assert_refused(gifts("", table(["2.500", "1.250", "7.000"])), "people.csv:2", "write 2.5 or 2500");
    assert_eq!(margins("", table(["1.250", "0.875", "20"])), [1.25, 0.875, 20.0]);
    assert_eq!(margins("", table(["1.250", "2.375", "7.000"])), [1.25, 2.375, 7.0]);
    assert_refused(gifts("", table(["80", "20%", "20"])), "people.csv:3", "percentage of a price");
    let plain = || table(["1", "2", "3"]);
    for budget in ["1.500", "'1.234'"] {
        assert_refused(gifts(&format!("budget = {budget}"), plain()), "campaign.toml:2", "parts thousands");
    }
    assert_refused(gifts("budget = '20%'", plain()), "campaign.toml:2", "may be 0.2 in money");
    assert_eq!(gifts("budget = 1.125", plain()).unwrap().1.budget(), Some(1.125));
}

#[test]
fn customers_without_contacts_are_kept_unless_the_campaign_says_no() {
    let table = "id,margin\nyew,100\noak,5\nelm,6\nash,50\n\u{e9}rable,7\nTotal,168\nSource: the shop\n";
    let (graph, campaign, notices) = gifts("keep_unlinked = false", table).unwrap();
    assert_eq!((graph.node_count(), campaign.total_value()), (3, 18.0));
    assert!(notices.contains("4 rows are not in the graph"), "{notices}");

    let (graph, campaign, notices) = gifts("", table).unwrap();
    assert!(notices.contains("keep_unlinked = false"), "{notices}");
    assert_eq!((graph.arc_count(), graph.find("yew"), &*campaign.name(3)), (2, Some(4), "gift/ash"));
    assert_eq!(campaign.unit_costs(), [5.0, 6.0, 7.0, 50.0, 100.0]);
    assert_refused(gifts("keep_unlinked = true", format!("{table}ash,1\n")), "people.csv:9", "duplicate id \"ash\"");
    assert_refused(gifts("", "id,margin\nyew,1\nash,2\nfir,3\n"), "people.csv", "3 nodes of the graph are missing");
}

const MAIL: &str =
    "nodes = 'people.csv'\n[[action]]\nname = 'mail'\neach = 'city'\nunit_cost = 2\nmax_units = 3\nrate = 0.5";

#[test]
fn segments_that_differ_only_in_letter_case_are_one_also_for_limits_and_saved_plans() {
    let (campaign, _) = read(MAIL, "id,city\n0,EAST\n1,east \n2,west\n3,east\n").unwrap();
    assert_eq!(campaign.names(), ["mail/east", "mail/west"]);
    assert_eq!(chances(&campaign, 0, 1), [0.5, 0.5, 0.0, 0.5]);
    let plan = |rows: &str| Input::stream("plan.csv", format!("action,units\n{rows}").as_bytes()).read_plan(&campaign);
    assert_eq!(plan("mail/EAST,2\nmail/east,2\n").unwrap(), [2, 0]);
    assert_refused(plan("mail/EAST,2\nmail/east,1\n"), "plan.csv:3", "two spellings");

    let uses = |max: &str| {
        let text =
            format!("{}\n[[limit]]\nname = 'cap'\neach = 'city'\nmax_cost = {max}", MAIL.replace("'city'", "'node'"));
        let (campaign, _) = read(text, "id,city\n0,East\n1,east\n2,\n3,East\n").unwrap();
        let diffusion = profitmax::Diffusion::new(&graph(), Default::default(), Default::default()).unwrap();
        let limits = profitmax::evaluate(&diffusion, &campaign, &[1; 4], &Default::default()).unwrap().limits;
        limits.iter().map(|limit| format!("{} {} of {}", limit.name, limit.used, limit.max)).collect::<Vec<_>>()
    };
    assert_eq!(uses("5"), ["cap/East 6 of 5", "cap/(none) 2 of 5"]);
    assert_eq!(uses("{ EAST = 7, '' = 1 }"), ["cap/East 6 of 7", "cap/(none) 2 of 1"]);
}

#[test]
fn segments_that_differ_only_in_punctuation_or_width_get_a_notice() {
    for (first, second, are_twins) in [("St. Louis", "St Louis", true), ("ＮＹ", "NY", true), ("A+", "A-", false)] {
        let (_, notices) = read(MAIL, format!("id,city\n0,{first}\n1,{second}\n2,x\n3,x\n")).unwrap();
        assert_eq!(notices.iter().any(|notice| notice.contains("two segments")), are_twins, "{first}");
    }
}

#[test]
fn segments_from_memory_are_those_from_a_table() {
    let (from_table, _) = read(MAIL, "id,city\n0,a\n1,b\n2,b\n3,a\n").unwrap();
    let mut campaign = Campaign::new(&graph());
    let segments = [("a", 2.0, &[(3, 0.5), (0, 0.5)][..]), ("b", 2.0, &[(1, 0.5), (2, 0.5)])];
    campaign.add_action_per_segment("mail", &Response::decay(3, 1.0).unwrap(), segments).unwrap();
    assert_eq!(describe(&campaign), describe(&from_table));
}

#[test]
fn the_total_row_of_a_plan_is_skipped() {
    let (campaign, _) = read(MAIL, "id,city\n0,a\n1,b\n2,b\n3,a\n").unwrap();
    for total in ["Total,3,6", "Grand total:,,6", ",3,6"] {
        let plan = format!("action,units,cost\nmail/a,1,2\nmail/b,2,4\n{total}\n");
        assert_eq!(Input::stream("plan", plan.as_bytes()).read_plan(&campaign).unwrap(), [1, 2], "{total}");
    }
}

#[cfg(all(feature = "workbooks", feature = "parquet"))]
#[test]
fn workbooks_and_parquet_tables_hold_customers_too() {
    let table = "login,margin\nelm,80\noak,1.125\n\u{e9}rable,1250.5";
    let book = binary_tables::workbook(&[("Links", "from,to\noak,elm"), ("Now", table)]);
    for file in [book, binary_tables::parquet(table)] {
        let (_, campaign, notices) = gifts("", file).unwrap();
        assert!(campaign.unit_costs() == [1.125, 80.0, 1250.5] && !notices.contains("thousands"), "{notices}");
    }
    let twins = binary_tables::workbook(&[("Then", &table.replace("80", "8")), ("Now", table)]);
    assert_refused(gifts("", &twins), "people.csv", "sheet = ");
    assert_eq!(margins("sheet = 'Then'", &twins)[1], 8.0);
}
