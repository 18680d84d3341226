//! Limits in the text, the JSON and the page.

use crate::{CAMPAIGN, Folder, STARS, assert_has, assert_self_contained, number};
use serde_json::json;

/// Without limits the best plan is 4 of radio and no mail.
fn limited() -> Folder {
    let (folder, airtime) = (Folder::new(), "name = 'airtime'\nactions = ['radio']\nmax_units = 1");
    folder
        .write("campaign.toml", &format!("{CAMPAIGN}min_units = 1\n[[limit]]\n{airtime}\n[[limit]]\nmax_cost = 50\n"));
    folder
}

#[test]
fn a_plan_keeps_the_limits_and_shows_which_bind() {
    let folder = limited();
    let result = folder.json(&format!("solve {STARS}"));
    assert_eq!(result["plan"], json!([1, 1]));
    let row = |place: usize| json!(["name", "used", "max", "binds"].map(|field| &result["limits"][place][field]));
    assert_eq!([row(0), row(1)], [json!(["airtime", 1.0, 1.0, true]), json!(["cost", 4.0, 50.0, false])]);

    let text = folder.run(&format!("solve {STARS} --report plan.html")).out;
    assert_has(&text, &["one more earns", "airtime 1 1 yes", "cost 4.00 50.00 no", "within the limits"]);
    let page = folder.read("plan.html");
    assert_self_contained(&page);
    assert_has(&page, &["The limits", ">airtime<", "outside the limits"]);
}

#[test]
fn a_given_plan_may_break_them() {
    let folder = limited();
    let printed = folder.run(&format!("evaluate {STARS} --plan 3,0 --report plan.html"));
    assert_has(&printed.out, &["airtime 3 1 broken"]);
    assert_has(&printed.err, &["airtime"]);
    assert_has(&folder.read("plan.html"), &["over the limit “airtime”", "too few units to 1 action"]);
}

#[test]
fn each_run_of_a_sweep_has_its_own_budget_among_them() {
    let folder = limited();
    let sweep = folder.json(&format!("sweep {STARS} --budgets 3,10,20"));
    for run in sweep["runs"].as_array().unwrap() {
        let limits = run["limits"].as_array().unwrap();
        assert_eq!(
            (limits.len(), &limits[0]["max"], number(&limits[0]["used"])),
            (3, &run["budget"], number(&run["cost"]))
        );
    }
    let text = folder.run(&format!("sweep {STARS} --budgets 3,10,20 --report sweep.html")).out;
    assert_has(&text, &["budget 3.00 to 4.00 3.00 to 20.00", "airtime 0 to 1 1 in 2 runs"]);
    assert_has(&folder.read("sweep.html"), &["The limits", ">airtime<"]);
}

#[test]
fn many_segments_do_not_crowd_out_another_limit() {
    let folder = Folder::new().with_wide_campaign();
    folder.write(
        "towns.csv",
        &(0..60).fold("node,town\n".to_owned(), |rows, node| rows + &format!("{node},t{}\n", node % 30)),
    );
    let limits =
        "[[limit]]\nactions = 'coupon'\neach = 'town'\nmax_funded = 1\n[[limit]]\nname = 'all'\nmax_units = 99\n";
    folder.write("wide.toml", &format!("nodes = 'towns.csv'\n{}{limits}", folder.read("wide.toml")));
    let text = folder.run("solve wide.txt --campaign wide.toml --report plan.html").out;
    assert_has(&text, &["The 20 foremost of 31 limits", "all 30 99 no"]);
    assert_eq!(text.matches("by town/").count(), 19);
    assert_eq!(folder.read("plan.html").matches("by town").count(), 19 + 30);
}
