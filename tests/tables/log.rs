//! Logs of adoptions, as shops and databases export them.

use profitmax::{AdoptionLog, DateOrder, Graph, Input, LogOptions, Result};
use proptest::prelude::*;

/// 31 March 2025, in days since 1970.
pub const DAY: f64 = 20_178.0;

pub fn read_with(text: &str, change: impl FnOnce(&mut LogOptions)) -> Result<(AdoptionLog, Vec<String>)> {
    let graph = Graph::from_arcs(3, [(0, 1), (1, 2)]).unwrap().with_names(["Ann", "Bo", "7"]).unwrap();
    let mut options = LogOptions::default();
    change(&mut options);
    Input::stream("log.csv", text.as_bytes()).read_log(&graph, &options)
}

#[track_caller]
pub fn read(text: &str) -> AdoptionLog {
    read_with(text, |_| {}).unwrap().0
}

/// A log in which Ann, Bo and 7 adopt at these times.
pub fn at(times: &[&str]) -> String {
    let rows = ["Ann", "Bo", "7"].iter().zip(times).map(|(node, time)| format!("{node}\t{time}\n"));
    rows.fold("node\ttime\n".into(), |text, row| text + &row)
}

#[track_caller]
pub fn times(log: &AdoptionLog) -> Vec<f64> {
    log.adoptions().map(|row| row.2).collect()
}

#[track_caller]
pub fn assert_refused(outcome: Result<impl std::fmt::Debug>, parts: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

pub fn columns(names: &str) -> impl FnOnce(&mut LogOptions) {
    move |options| options.columns = Some(names.split(',').map(String::from).collect())
}

#[test]
fn exports_read_as_the_plain_log_does() {
    let plain = read("campaign,node,time\ntea,Ann,2025-03-31\ntea,Bo,2025-04-01 12:00\nmug,Bo,2025-04-02\n");
    assert!(plain.adoptions().eq([(0, 0, DAY), (0, 1, DAY + 1.5), (1, 1, DAY + 2.0)]));
    let exports = [
        "Orders of 2025\n\nOrder Date;Customer ID;Product;Price\n02.04.2025;Bo;b;1,50\n31.03.2025;Ann;a;2,50\n\
         01.04.2025 12:00;Bo;a;2,50\n05.04.2025;Ann;a;2,50\nTotal;;;9,00\n",
        "Name,Email,createdAt,Lineitem sku,Product Price\n#1001,Ann,2025-03-31 02:00:00 +0200,a,3\n\
         #1002,Bo,2025-04-01T12:00:00Z,a,3\n# a remark\n#1003,Bo,2025-04-02,b,4\n",
        "id,customer_name,user_id,product_name,product_id,Date,Time\n7,Ann Lee,Ann,x,1,3/31/25,12:00 AM\n\
         8,Bo Li,Bo,x,1,4/1/25,12:00 PM\nid,customer_name,user_id,product_name,product_id,Date,Time\n9,Bo Li,Bo,x,2,4/2/25,\n",
        "Kundennummer|Artikel|Bestelldatum|Jahr\nAnn|a|31. März 2025|2025\nBo|a|1. Apr. 2025 12:00|2025\nBo|b|2. April 2025|2025\n",
    ];
    exports.iter().for_each(|text| assert_eq!(read(text), plain, "{text}"));
    let bare = "2025-03-31,a,Ann\n2025-04-01 12:00,a,Bo\n2025-04-02,b,Bo\n";
    assert_eq!(read_with(bare, columns("2,3,1")).unwrap().0, plain);
    assert_eq!(read_with(&format!("x,y,z\n{bare}"), columns("2,3,1")).unwrap().0, plain);
    assert_eq!(read_with(&format!("x,y,z\n{bare}"), columns("Y,z,x")).unwrap().0, plain);
    assert_refused(read_with(bare, |_| {}), &["line 1", "no header", "`log_columns"]);
}

#[test]
fn columns_are_never_guessed_in_silence() {
    let text = "customer,order date,ship date,flavour\nAnn,2025-03-31,2025-04-02,mint\n";
    assert_refused(read_with(text, |_| {}), &["\"order date\", \"ship date\"", "`log_columns"]);
    assert_refused(read_with(text, columns("customer,order dat")), &["did you mean \"order date\""]);
    assert_refused(read_with(text, columns("1,9")), &["no column 9", "1 to 4"]);
    assert_refused(read_with(text, columns("1,1")), &["different columns"]);
    assert_refused(read_with("who,time\nAnn,1\n", |_| {}), &["no column is named like a customer"]);
    let (_, notices) = read_with(&text.replace("ship date", "price").replace("2025-04-02", "3"), |_| {}).unwrap();
    assert!(notices[0].contains("\"order date\" as the time and no column as the campaign"), "{notices:?}");
}

#[test]
fn a_campaign_is_told_from_a_detail_of_the_order_or_asked_for() {
    let orders = |name: &str| format!("customer,date,{name}\nAnn,1,a\nAnn,2,b\nBo,3,a\nBo,4,b\n");
    assert_refused(read_with(&orders("flavour"), |_| {}), &["\"flavour\" may be one", "flavour,customer,date"]);
    assert_eq!(read_with(&orders("flavour"), columns("customer,date")).unwrap().0.campaign_count(), 1);
    assert_eq!(["StockCode", "channel"].map(|name| read(&orders(name)).campaign_count()), [2, 1]);
    let tracked = "utm_campaign,signup_date,customer,order_date,sku\nx,2020-01-01,Ann,2025-03-31,a\n\
                   x,2020-01-02,Bo,2025-04-01,b\n";
    assert!(read(tracked).adoptions().eq([(0, 0, DAY), (1, 1, DAY + 1.0)]));
}

#[test]
fn a_campaign_is_one_however_its_number_is_written_and_none_if_it_is_missing() {
    let (log, notices) = read_with("product,node,time\n101,Ann,1\n101.0,Bo,2\nNA,7,3\n", |_| {}).unwrap();
    assert!(log.adoptions().eq([(0, 0, 1.0), (0, 1, 2.0)]) && notices[0].contains("line 4"), "{notices:?}");
}

#[test]
fn cascades_and_overlong_headers_are_refused() {
    for text in ["Ann,1,Bo,2\nBo,1,Ann,2,7,3\n", "1;Ann,1\n2;Ann,1,Bo,2,7,3\n"] {
        assert_refused(read_with(text, columns("1,2")), &["line 2", "cascade"]);
    }
    let wide = Vec::from_iter((0..100_001).map(|column| format!("c{column}"))).join(",") + "\nAnn,1\n";
    assert_refused(read_with(&wide, |_| {}), &["line 1", "limit of 100000"]);
}

#[test]
fn the_order_of_a_date_is_told_by_the_others_or_asked_for() {
    assert_eq!(times(&read(&at(&["01/04/2025", "31/03/2025"]))), [DAY, DAY + 1.0]);
    assert_eq!(times(&read(&at(&["04/01/2025", "03/31/2025"]))), [DAY, DAY + 1.0]);
    assert_eq!(times(&read(&at(&["04/04/2025", "2025-03-31"]))), [DAY, DAY + 4.0]);
    assert_eq!(times(&read(&at(&["01.04.25", "31.03.25"]))), [DAY, DAY + 1.0]);
    let doubtful = at(&["04/04/2025", "01/04/2025"]);
    assert_refused(read_with(&doubtful, |_| {}), &["line 3", "day first or the month first", "`date_order = dmy`"]);
    let ordered = |text: &str, order| read_with(text, |options| options.date_order = Some(order));
    assert_eq!(times(&ordered(&doubtful, DateOrder::DayMonthYear).unwrap().0), [DAY + 1.0, DAY + 4.0]);
    let year_first = at(&["25-03-31", "25-04-01"]);
    assert_refused(read_with(&year_first, |_| {}), &["day first or the year first"]);
    assert_eq!(times(&ordered(&year_first, DateOrder::YearMonthDay).unwrap().0), [DAY, DAY + 1.0]);
    let mixed = at(&["31/03/2025", "04/13/2025"]);
    assert_refused(read_with(&mixed, |_| {}), &["line 3", "no date with the day first"]);
    assert_refused(ordered(&mixed, DateOrder::MonthDayYear), &["line 2", "no date with the month first"]);
}

#[test]
fn a_bad_time_names_its_line() {
    assert_refused(read_with(&at(&["2025-01-05", "soon"]), |_| {}), &["log.csv, line 3", "\"soon\" is no time"]);
    assert_refused(read_with(&at(&["2025-01-05", "45000"]), |_| {}), &["line 3", "is a number", "line 2 is a date"]);
    assert_refused(read_with(&at(&["1", "inf"]), |_| {}), &["line 3", "not a number"]);
}

#[test]
fn rows_that_are_left_out_are_counted() {
    let (log, notices) = read_with("node,time\nAnn,1\nCy,2\nCy,3\nDi,3\nBo,NULL\n,4\n", |_| {}).unwrap();
    assert_eq!((log.campaign_count(), log.adoption_count(), notices.len()), (1, 1, 2));
    assert!(notices[0].starts_with("2 rows are left out, the first in line 6"), "{notices:?}");
    assert!(
        notices[1].starts_with("3 rows are left out") && notices[1].ends_with("graph: \"Cy\", \"Di\""),
        "{notices:?}"
    );
    assert_refused(read_with("node,time\nCy,2\n", |_| {}), &["line 2", "none of the log's adopters"]);
    assert_refused(read_with("node,time\n", |_| {}), &["no row"]);
}

#[test]
fn one_campaign_in_two_spellings_gets_a_notice() {
    let (log, notices) = read_with("product,node,time\nIced tea,Ann,1\nmug,Ann,1\niced  Tea.,Bo,2\n", |_| {}).unwrap();
    assert!(log.campaign_count() == 3 && notices[0].contains("two campaigns"), "{notices:?}");
}

#[test]
fn lengths_of_time_and_ends_are_in_the_logs_units() {
    let (dates, numbers) = (read(&at(&["20250331", "20250401"])), read(&at(&["0,5", "2"])));
    let unix = read(&at(&["1743379200000", "1743379201000"]));
    assert_eq!((times(&dates), times(&numbers)), (vec![DAY, DAY + 1.0], vec![0.5, 2.0]));
    let durations = ["14d", "36h", "2 weeks", "1.5 Days", "720min"].map(|text| dates.parse_duration(text).unwrap());
    assert_eq!(durations, [14.0, 1.5, 14.0, 1.5, 0.5]);
    assert_eq!(["1h", "5"].map(|text| unix.parse_duration(text).unwrap()), [3.6e6, 5.0]);
    assert_eq!(["2025-03-31", "31/3/2025", "20250331"].map(|text| dates.parse_time(text).unwrap()), [DAY; 3]);
    assert_eq!((unix.parse_time("2025-03-31").unwrap(), numbers.parse_time("60").unwrap()), (1_743_379_200e3, 60.0));
    assert_refused(dates.parse_duration("14"), &["no unit", "14d"]);
    assert_refused(dates.parse_duration("3m"), &["unknown unit"]);
    assert_refused(dates.parse_duration("0d"), &["above 0"]);
    assert_refused(numbers.parse_duration("14d"), &["the log's units"]);
    assert_refused(dates.parse_time("01/04/2025"), &["2025-03-31"]);
    assert_refused(numbers.parse_time("2025-03-31"), &["give a number"]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_date_is_read_as_a_count_of_the_calendar_gives_it(year in 1970..2068u32, month in 1..=12u32, day in 1..=28u32, hour in 0..24u32) {
        let february = |year| if year % 4 == 0 { 29 } else { 28 };
        let lengths = |year| [31, february(year), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
        let before = (1970..year).flat_map(lengths).chain(lengths(year).into_iter().take(month as usize - 1));
        let expected = f64::from(before.sum::<u32>() + day - 1) + f64::from(hour) / 24.0;
        let name = &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * month as usize - 3..][..3];
        let (half, short) = (if hour < 12 { "AM" } else { "PM" }, year % 100);
        for text in [
            format!("{year}-{month:02}-{day:02}T{hour:02}:00:00Z"),
            format!("{month}/{day}/{year} {}:00 {half}", (hour + 11) % 12 + 1),
            format!("{day:02}-{name}-{short:02} {hour}:00"),
            format!("{year}{month:02}{day:02} {hour:02}:00"),
        ] {
            let log = read_with(&at(&[&text]), |options| options.date_order = Some(DateOrder::MonthDayYear)).unwrap().0;
            prop_assert!((times(&log)[0] - expected).abs() < 1e-9, "{text}");
        }
    }

    #[test]
    fn no_time_makes_the_reader_panic(time in "([0-9]{1,14}|[-+:./, TZé]|Mar|PM|UTC){1,9}") {
        if let Ok((log, _)) = read_with(&at(&[&time]), |_| {}) {
            prop_assert!(times(&log)[0].is_finite());
        }
    }
}

#[cfg(all(feature = "parquet", feature = "workbooks"))]
#[test]
fn a_workbook_gives_the_sheet_with_a_log_or_the_one_named() {
    let graph = Graph::from_arcs(3, [(0, 1)]).unwrap();
    let read = |sheets: &[_], sheet: Option<&str>| {
        let mut options = LogOptions::default();
        options.sheet = sheet.map(String::from);
        let book = crate::binary_tables::workbook(sheets);
        Input::stream("shop.xlsx", &book[..]).read_log(&graph, &options).map(|(log, _)| times(&log))
    };
    let sheets = [("Links", "from,to\n0,1"), ("Spring", "node,time\n0,1\n1,2"), ("Autumn", "node,time\n0,5\n2,7")];
    assert_eq!(read(&sheets[..2], None).unwrap(), [1.0, 2.0]);
    assert_eq!(read(&sheets, Some("Autumn")).unwrap(), [5.0, 7.0]);
    assert_refused(read(&sheets, None), &["Spring", "Autumn", "`log_sheet"]);
    assert_refused(read(&sheets, Some("Winter")), &["Winter"]);
}
