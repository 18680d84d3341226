//! The tables that go with a log: sends, periods and the customers' attributes.
#![no_main]

use profitmax::{Input, LogOptions};
use profitmax_fuzz::{alone, assert_sound, orderly, small_graph};

libfuzzer_sys::fuzz_target!(|data: &[u8]| alone(|| {
    // The first byte picks the table and the log's kind of times.
    let [flags, file @ ..] = data else { return };
    let (flags, options, mut graph) = (usize::from(flags ^ b'0'), LogOptions::default(), small_graph(false));
    let [first, last] = [["1", "9"], ["2025-03-01", "2025-03-31"], ["1743379200", "1743479200"]][flags / 3 % 3];
    let orders = format!("campaign,node,time\na,0,{first}\na,1,{last}\nb,2,{last}\n");
    let (mut log, _) = Input::stream("log", orders.as_bytes()).read_log(&graph, &options).unwrap();
    let input = Input::stream("table", file);
    match flags % 3 {
        0 => drop(orderly(input.read_sends(&graph, &mut log, &options))),
        1 => drop(orderly(input.read_periods(&mut log, &options))),
        _ => drop(orderly(input.read_attributes(&mut graph, &[]))),
    }
    assert_eq!(log.adoption_count(), 3);
    assert_sound(&graph);
}));
