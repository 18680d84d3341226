//! Edge lists, tables of edges, adjacency lists and matrices, with the guesses that tell them apart.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let formats =
        ["edge-list", "csv", "tsv", "adjacency-list", "multiline-adjacency-list", "adjacency-matrix", "edge-index"];
    profitmax_fuzz::read_graph(data, &formats);
});
