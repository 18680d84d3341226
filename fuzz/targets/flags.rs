//! The values of the command's flags.

#![no_main]

use profitmax::cli::values;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let is_sound = |number: f64| number.is_finite() && number >= 0.0;
    assert!([values::number(text), values::amount(text), values::delta(text)].into_iter().flatten().all(is_sound));
    for values::Series(series) in [values::budgets(text), values::factors(text)].into_iter().flatten() {
        assert!(!series.is_empty() && series.is_sorted() && series.into_iter().all(is_sound));
    }
    let _ =
        (values::threads(text), values::seconds(text), values::size(text), values::weights(text), values::plan(text));
});
