//! Matrix Market, METIS, Pajek, GML and LGL.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| profitmax_fuzz::read_graph(
    data,
    &["matrix-market", "metis", "pajek", "gml", "lgl"]
));
