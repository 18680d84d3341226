//! The times of a log, in every way that they are written.

use crate::log::{DAY, assert_refused, at, read, read_with, times};
use profitmax::{AdoptionLog, FitOptions, Graph, Input, LogOptions, Result, TimeFormat};

fn read_as(format: &str, cells: &[&str]) -> Result<AdoptionLog> {
    read_with(&at(cells), |options| options.time_format = Some(format.parse().unwrap())).map(|read| read.0)
}

/// Seconds since 1970.
#[track_caller]
fn seconds(text: &str) -> f64 {
    (times(&read(&at(&[text])))[0] * 86_400e3).round() / 1e3
}

#[test]
fn every_spelling_gives_the_same_instant() {
    // From `date -u -d '2025-03-31 14:05' +%s`.
    const INSTANT: f64 = 1_743_429_900.0;
    for text in [
        "2025-03-31 14:05",
        "2025-03-31T14:05:00.000000000Z",
        "2025-03-31 16:05:00+02",
        "2025-03-31 19:35:00 +05:30",
        "2025-03-31 10:05:00 -0400 EDT",
        "2025-03-31 07:05:00 PDT",
        "2025-03-31T16:05+02:00[Europe/Berlin]",
        "2025-03-31-14.05.00.000000",
        "2025/3/31 2:05 p.m.",
        "20250331T140500Z",
        "20250331140500",
        "2025年3月31日 14:05",
        "March 31st, 2025 at 2:05pm",
        "Mar 31 2025  2:05:00:000PM",
        "31. März 2025, 14:05 Uhr",
        "31 de marzo de 2025 14:05",
        "31-MAR-25 02.05.00.000000 PM",
        "31MAR2025:14:05:00",
        "31/Mar/2025:14:05:00 +0000",
        "Mon, 31 Mar 2025 14:05:00 GMT",
        "Mon Mar 31 14:05:00 +0000 2025",
        "Mon Mar 31 2025 16:05:00 GMT+0200 (Central European Summer Time)",
        "14:05 2025-03-31",
    ] {
        assert_eq!(seconds(text), INSTANT, "{text}");
    }
    assert_eq!(seconds("2025-03-31 14:05:07,25"), INSTANT + 7.25);
    assert_eq!(seconds("1970-01-01 12:30 AM"), 1800.0);
    assert_eq!(["1970-02", "Feb 1970", "2/1970"].map(seconds), [31.0 * 86_400.0; 3]);
    assert_eq!(["2025-03-31+06:00", "2025-W14"].map(seconds), [DAY - 0.25, DAY].map(|days| days * 86_400.0));
}

#[test]
fn what_is_no_date_is_refused() {
    let texts = "soon|14:05|2025-02-30|13/13/2025|Mar-25|5 jui 2025|2025-03-31 25:00|2025-03-31 14:05 PM|\
                 2025-03-31 14:05 XYZ|2025-03-31 14:60|2025-03-31 1:00 2:00|Mar Apr 2025|2025-03-31 14:05+99";
    for text in texts.split('|') {
        assert_refused(read_with(&at(&["2025-03-31", text]), |_| {}), &["line 3", "is no time"]);
    }
}

#[test]
fn a_format_settles_what_the_times_leave_open() {
    assert_refused(read_with(&at(&["202452", "202514"]), |_| {}), &["line 2", "week", "`time_format"]);
    assert_eq!(times(&read_as("%G%V", &["202452", "202514"]).unwrap()), [DAY - 98.0, DAY]);
    assert_eq!(times(&read_as("%Y%j", &["2025090"]).unwrap()), [DAY]);
    assert_eq!(times(&read(&at(&["202412", "202504"]))), [DAY - 120.0, DAY + 1.0]);
    assert_eq!(times(&read_as("%y%d%m %H:%M:%S.%f", &["253103 12:00:00.0"]).unwrap()), [DAY + 0.5]);
    assert_eq!(times(&read_as("number", &["20250331"]).unwrap()), [20_250_331.0]);
    let days = ["unix", "unix-ms"].map(|format| read_as(format, &["900000000"]).unwrap().parse_duration("1d").unwrap());
    assert_eq!(days, [86_400.0, 86_400e3]);
    assert_refused(read_as("%d.%m.%Y", &["31.03.2025", "2025-03-31"]), &["line 3", "in the format %d.%m.%Y"]);
    assert_refused("DD.MM.YYYY".parse::<TimeFormat>(), &["not a format", "%d.%m.%Y"]);
}

#[test]
fn times_that_are_not_what_they_seem_are_refused() {
    for (cells, words) in [
        (["1743379200", "1743379300", "1743379400000"], "different units"),
        (["20250331", "20250401", "20251341"], "is no date"),
        (["13/03/2025", "25/03/2025", "2025-04-03"], "swapped"),
        (["2025-03-30 12:00 UTC", "2025-03-30 13:00 UTC", "2025-03-31 12:00 CST"], "China"),
        (["2025-03-30", "2025-03-31", "2052-03-31"], "far from the others"),
    ] {
        assert_refused(read_with(&at(&cells), |_| {}), &["line 4", words]);
    }
    let survey = "node,time\nAnn,1\nAnn,2\nBo,3\n7,99\n";
    assert_refused(read_with(survey, |_| {}), &["line 5", "`where = 'time<99'`"]);
}

#[test]
fn a_time_that_stands_for_none_is_left_out() {
    let dates = ["1970-01-01", "1900-01-01 00:00", "1899-12-30", "0001-01-01", "9999-12-31", "0000-00-00"];
    let numbers = [("1743379200", "0"), ("1743379200", "-1"), ("20250331", "99991231"), ("20250331", "0")];
    for (real, none) in dates.map(|none| ("2025-03-31", none)).into_iter().chain(numbers) {
        let (log, _) = read_with(&at(&[real, none, real]), |_| {}).unwrap();
        assert!(log.adoptions().map(|row| row.1).eq([0, 2]), "{none}");
    }
    let (_, notices) = read_with(&at(&["2025-03-31", "1970-01-01"]), |_| {}).unwrap();
    assert_eq!(notices, ["line 3 is left out, since the time stands for none: \"1970-01-01\""]);
    assert_eq!(times(&read(&at(&["1970-01-01", "1970-01-03"]))), [0.0, 2.0]);
}

#[test]
fn a_crowd_at_the_last_time_needs_an_end() {
    let graph = Graph::from_arcs(40, (0..39).map(|node| (node, node + 1))).unwrap();
    let rows: String = (0..40).map(|node| format!("{node},{}\n", (1 + node / 2).min(13))).collect();
    let text = format!("node,time\n{rows}");
    let (log, _) = Input::stream("survey", text.as_bytes()).read_log(&graph, &LogOptions::default()).unwrap();
    let mut options = FitOptions::new(2.0);
    assert_refused(profitmax::fit(&graph, &log, &options), &["survey, line 26", "16 nodes", "`end = '12'`"]);
    options.end = Some(12.0);
    assert_eq!(profitmax::fit(&graph, &log, &options).unwrap().adoptions, 24);
}

#[test]
fn a_column_with_the_time_of_day_is_added_to_the_date() {
    for noon in ["12:00", "12:00:00 PM", "0.5", "1899-12-30 12:00:00"] {
        assert_eq!(times(&read(&format!("node,date,time\nAnn,2025-03-31,{noon}\n"))), [DAY + 0.5], "{noon}");
    }
}
