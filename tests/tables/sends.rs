//! The tables beside a log: sends, the campaigns' periods, and the node table of a fit.

use super::{Folder, assert_refused, graph};
use profitmax::{AdoptionLog, Fit, FitOptions, FitReport, Input, LogOptions, Result};

const ORDERS: &str = "product,customer,date\ntea,0,2025-03-03 09:00\ntea,1,2025-03-05 10:00\ntea,2,2025-03-09 18:30\n\
                      mug,1,2025-04-14 08:00\nmug,3,2025-04-15 12:00\n";

const SENDS: &str = "campaign,node,offer,time,arm\ntea,1,coupon,2025-03-04,treated\ntea,3,coupon,2025-03-04,holdout\n\
                     mug,3,call,2025-04-14,treated\n";

fn orders() -> AdoptionLog {
    Input::stream("orders.csv", ORDERS.as_bytes()).read_log(&graph(), &LogOptions::default()).unwrap().0
}

fn with_sends(text: &str) -> Result<(AdoptionLog, Vec<String>)> {
    let mut log = orders();
    let notices = Input::stream("sends.csv", text.as_bytes()).read_sends(&graph(), &mut log, &LogOptions::default())?;
    Ok((log, notices))
}

fn with_periods(text: &str) -> Result<AdoptionLog> {
    let mut log = orders();
    Input::stream("periods.csv", text.as_bytes()).read_periods(&mut log, &LogOptions::default()).map(|_| log)
}

fn fitted(log: &AdoptionLog) -> Fit {
    profitmax::fit(&graph(), log, &FitOptions::new(7.0)).unwrap()
}

fn fit_on_nodes(table: &str, features: &[&str]) -> Result<Fit> {
    let (mut graph, mut options) = (graph(), FitOptions::new(7.0));
    options.features = features.iter().map(|&name| name.into()).collect();
    options.nodes =
        Some(Input::stream("nodes.csv", table.as_bytes()).read_attributes(&mut graph, &options.features)?.0.into());
    let (log, _) = Input::stream("orders.csv", ORDERS.as_bytes()).read_log(&graph, &LogOptions::default())?;
    profitmax::fit(&graph, &log, &options)
}

#[test]
fn sends_as_tools_export_them_read_as_the_plain_table_does() {
    let (plain, notices) = with_sends(SENDS).unwrap();
    let offers =
        Vec::from_iter(fitted(&plain).offers.into_iter().map(|offer| (offer.name, offer.sent, offer.held_out)));
    assert_eq!((offers, notices), (vec![("call".into(), 1, 0), ("coupon".into(), 1, 1)], vec![]));
    for export in [
        "Sent At;Customer ID;Offer;Campaign Name;Test Group\n14.04.2025;3;call;Mug;Test\n;3;;TEA;Control Group\n04.03.2025;1;coupon;Tea;Test\n",
        "product,user,offer,sent_at,opened_at,is_control\ntea,1,coupon,2025-03-04,2025-03-05,false\n\
         tea,3,Coupon,2025-03-04,,true\nmug,3,call,2025-04-14,,false\nmug,3,call,2025-04-14,,false\n",
        "campaign,node,treatment,timestamp\ntea,1,coupon,1741046400\ntea,3,control,1741046400\nmug,3,call,1744588800\n",
        "campaign,node,offer,date,treated,customer_group\ntea,1,coupon,20250304,1,a\ntea,3,coupon,20250304,0,b\nmug,3,call,20250414,1,a\n",
    ] {
        assert_eq!(with_sends(export).unwrap().0, plain, "{export}");
    }
}

#[test]
fn sends_that_cannot_be_placed_are_refused_or_counted() {
    for (from, to, place, words) in [
        ("offer,time", "what,time", "sends.csv:1", "named like an offer"),
        ("campaign,", "wave,", "sends.csv:1", "named like a campaign"),
        ("1,coupon", "1,", "sends.csv:2", "has no offer"),
        ("2025-04-14", "soon", "sends.csv:4", "is no time"),
        ("2025-0", "", "sends.csv:2", "is no time"),
        ("treated", "holdout", "sends.csv", "no row has an offer that was sent"),
    ] {
        assert_refused(with_sends(&SENDS.replace(from, to)), place, words);
    }
    assert_refused(
        with_sends("campaign,node,offer,time\ntea,1,coupon,3\n"),
        "sends.csv:2",
        "the log's times are dates",
    );
    assert_refused(with_sends("campaign,node,offer\nspring,1,coupon\n"), "sends.csv:2", "which has \"mug\", \"tea\"");
    assert_refused(with_sends("campaign,node,offer\ntea,Ann,coupon\n"), "sends.csv:2", "none of its nodes");
    let more = format!("{}tea,9,call,,a\nhat,1,call,,a\ntea,2,call,2025-06-01,a\n", SENDS.replace("holdout", "b"));
    let (log, notices) = with_sends(&more).unwrap();
    let told = [notices, fitted(&log).warnings].concat().join("\n");
    for words in ["every arm", "graph: \"9\"", "campaigns: \"hat\"", "1 of the sends came after", "not proven causal"] {
        assert!(told.contains(words), "{words} is not in {told}");
    }
}

#[test]
fn a_period_keeps_the_adoptions_of_its_last_day_and_no_others() {
    let adoptions = |end: &str| {
        let log = with_periods(&format!("Campaign,Start Date,End Date\ntea,2025-03-04,{end}\nmug,,\n")).unwrap();
        fitted(&log).adoptions
    };
    assert_eq!(["2025-03-09", "2025-03-08", "2025-03-09 12:00", ""].map(adoptions), [4, 3, 3, 4]);
    for (rows, place, words) in [
        ("tea,2025-03-09,2025-03-01", "periods.csv:2", "ends before it starts"),
        ("tea,2024-03-01,2024-03-31", "periods.csv:2", "none of the campaign's adoptions"),
        ("tea,,2025-03-31\nTea,,2025-04-30", "periods.csv:3", "has a period already, in line 2"),
        ("hat,,2025-03-31", "periods.csv:2", "none of its campaigns"),
    ] {
        assert_refused(with_periods(&format!("campaign,start,end\n{rows}\n")), place, words);
    }
}

#[test]
fn the_saved_node_table_has_the_users_rows_and_cells() {
    let table = "Name;id;zip;Spend, net;baseline\n=1+1;3;01067;1,5;9\n\"Lee; Bo\";7;80331;;9\nCy;0;10115;2,25;9\n;2;10115;NA;9\nEd;1;50667;3;9\n";
    let (fit, folder) = (fit_on_nodes(table, &["zip"]).unwrap(), Folder::new());
    let path = folder.write("people.csv", "");
    FitReport::new(&fit).save_nodes(&path).unwrap();
    let [three, seven, zero, two, one] = [3, 4, 0, 2, 1].map(|node| fit.baselines[node]);
    let expected = format!(
        "Name,id,zip,\"Spend, net\",baseline\n\"'=1+1\",\"3\",\"01067\",1.5,{three}\n\"Lee; Bo\",\"7\",\"80331\",,{seven}\n\
         \"Cy\",\"0\",\"10115\",2.25,{zero}\n,\"2\",\"10115\",,{two}\n\"Ed\",\"1\",\"50667\",3,{one}\n"
    );
    assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn a_feature_that_cannot_be_learnt_from_is_refused() {
    let table = "id,tenure\n0,12\n1,3\n2,7 months\n3,40\n";
    assert_refused(fit_on_nodes(table, &["tenure"]), "nodes.csv:4", "\"7 months\" is not a number");
    assert_refused(fit_on_nodes(table, &["id"]), "nodes.csv", "has the ids");
    assert!(fit_on_nodes(table, &["tenur"]).unwrap_err().to_string().contains("did you mean \"tenure\""));
    let names = String::from_iter((0..200).map(|node| format!("{node},name {node}\n")));
    assert_refused(fit_on_nodes(&format!("id,name\n{names}"), &["name"]), "nodes.csv", "too rare to learn from");
}
