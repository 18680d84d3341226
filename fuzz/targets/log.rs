//! Logs of adoptions with their dates, and the lengths of time and ends that go with them.
#![no_main]

use profitmax::{DateOrder, Input, LogOptions};
use profitmax_fuzz::{alone, orderly, small_graph};

libfuzzer_sys::fuzz_target!(|data: &[u8]| alone(|| {
    // The first byte picks the options, and `0` none. The first line is a window, an end, a format of
    // times and conditions.
    let [flags, rest @ ..] = data else { return };
    let (flags, split) = (usize::from(flags ^ b'0'), rest.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    let (times, file) = (String::from_utf8_lossy(&rest[..split]), &rest[split..]);
    let mut settings = times.split(';');
    let [window, end, format] = [(); 3].map(|()| settings.next().unwrap_or(""));
    let mut options = LogOptions::default();
    options.time_format = format.parse().ok();
    options.conditions = settings.filter_map(|condition| condition.parse().ok()).collect();
    let orders = [DateOrder::DayMonthYear, DateOrder::MonthDayYear, DateOrder::YearMonthDay];
    options.date_order = orders.get((flags % 4).wrapping_sub(1)).copied();
    let columns = [None, Some("1,2,3"), Some("2,1"), Some("a,b,c")][flags / 4 % 4];
    options.columns = columns.map(|columns| columns.split(',').map(String::from).collect());

    let graph = small_graph(flags / 16 % 2 == 1);
    let Some((log, _)) = orderly(Input::stream("log", file).read_log(&graph, &options)) else { return };
    assert!(log.adoption_count() > 0 && log.adoptions().all(|(_, node, time)| node < 4 && time.is_finite()));
    assert!(log.parse_duration(window).ok().is_none_or(|window| window > 0.0));
    assert!(log.parse_time(end).ok().is_none_or(f64::is_finite));
}));
