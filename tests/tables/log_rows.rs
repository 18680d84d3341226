//! Which rows of a log count.

use crate::log::{assert_refused, columns, read, read_with};
use profitmax::{AdoptionLog, Condition, Result};

const ORDERS: &str = "node,time,status,quantity,paid on,shop\nAnn,1,Paid,2,2025-03-30,\"Bath, UK\"\n\
                      Bo,2,shipped,1.0,2025-03-31,York\n7,3,paid,10,,\n";

fn read_where(text: &str, conditions: &[&str]) -> Result<(AdoptionLog, Vec<String>)> {
    read_with(text, |options| {
        columns("node,time")(options);
        options.conditions = conditions.iter().map(|it| it.parse().unwrap()).collect();
    })
}

#[track_caller]
fn adopters(text: &str, conditions: &[&str]) -> Vec<u32> {
    read_where(text, conditions).unwrap().0.adoptions().map(|row| row.1).collect()
}

#[test]
fn only_rows_that_meet_every_condition_count() {
    for (conditions, nodes) in [
        (&["status=paid"][..], &[0, 2][..]),
        (&["Status = paid, shipped"], &[0, 1, 2]),
        (&["status!=paid"], &[1]),
        (&["quantity=1"], &[1]),
        (&["quantity>2"], &[2]),
        (&["quantity>=2", "time<3"], &[0]),
        (&["4<=2"], &[0, 1]),
        (&["paid on<31.3.2025"], &[0]),
        (&["shop=Bath, UK"], &[0]),
        (&["shop="], &[2]),
    ] {
        assert_eq!(adopters(ORDERS, conditions), nodes, "{conditions:?}");
    }
}

#[test]
fn a_condition_that_cannot_be_meant_is_refused_or_noticed() {
    assert_refused("status".parse::<Condition>(), &["not a condition", "status=paid"]);
    assert_refused(read_where(ORDERS, &["staus=paid"]), &["did you mean \"status\""]);
    assert_refused(read_where(ORDERS, &["shop>3"]), &["line 2", "cannot compare"]);
    assert_refused(read_where(ORDERS, &["status=payed"]), &["no row", "\"payed\""]);
    let (_, notices) = read_where(ORDERS, &["status=paid,shiped"]).unwrap();
    assert!(notices.iter().any(|notice| notice.contains("no row has \"shiped\"")), "{notices:?}");
}

#[test]
fn rows_that_are_no_adoptions_are_refused_with_the_condition_that_leaves_them_out() {
    for (name, real, other) in [
        ("status", "completed", "cancelled"),
        ("Financial Status", "paid", "pending"),
        ("event_type", "purchase", "view"),
        ("note", "gift", "refunded"),
        ("Quantity", "2", "-2"),
        ("amount", "9.5", "-9.50"),
        ("cancelled_at", "", "2025-04-01"),
        ("is_return", "false", "true"),
        ("purchased", "1", "0"),
    ] {
        let log = |last| format!("node,time,{name}\nAnn,1,{real}\n7,2,{real}\nBo,3,{last}\n");
        let refusal = read_where(&log(other), &[]).unwrap_err().to_string();
        assert!(refusal.contains("line 4") && refusal.contains(other), "{refusal}");
        let condition = refusal.split('\'').nth(1).unwrap();
        assert_eq!(adopters(&log(other), &[condition]), [0, 2], "{condition}");
        assert_eq!(read(&log(real)).adoption_count(), 3, "{name}");
    }
}

#[test]
fn a_misspelled_exclusion_settles_nothing() {
    let text = "node,time,status\nAnn,1,paid\nBo,2,cancelled\n";
    assert_refused(read_where(text, &["status!=canceled"]), &["line 3", "\"cancelled\""]);
    assert_eq!(adopters(text, &["status!=cancelled"]), [0]);
}
