//! Archives, encodings, and the binary files that are read or named.
#![no_main]

// The decoders of other crates may panic, which the library turns into an error. Without the fuzzer's hook, only a
// panic that escapes ends the run.
libfuzzer_sys::fuzz_target!(init: drop(std::panic::take_hook()), |data: &[u8]| profitmax_fuzz::read_graph(data, &[]));
