//! Archives, encodings, and the binary files that are read or named.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| profitmax_fuzz::read_graph(data, &[]));
