//! Matrix Market, METIS, Pajek and GML.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| profitmax_fuzz::read_graph(
    data,
    &["matrix-market", "metis", "pajek", "gml"]
));
