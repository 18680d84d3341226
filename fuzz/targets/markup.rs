//! GraphML, GEXF and the layouts of JSON.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| profitmax_fuzz::read_graph(data, &["graphml", "gexf", "node-link"]));
