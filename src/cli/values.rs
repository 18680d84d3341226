//! The values of flags, from their text. An error says what to give instead.

use crate::Weights;
use crate::input::number::{both_readings, is_point_doubtful};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// The most values of one list or range.
const MOST_VALUES: usize = 1000;

/// More threads than any machine has cores.
const MOST_THREADS: u64 = 4096;

/// A finite number that is not negative.
pub fn number(text: &str) -> Result<f64, String> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(number) if !number.is_finite() => Err("give a finite number".into()),
        Ok(number) if number < 0.0 => Err("it is negative; give 0 or more".into()),
        Ok(number) => Ok(number.abs()),
        Err(_) => Err("give a number such as 0.5, with a decimal point".into()),
    }
}

/// Money, also written as `2,000`, `2 000` or `$2,000.50`.
pub fn amount(text: &str) -> Result<f64, String> {
    let digits = text.trim().trim_matches(['$', '€', '£', '¥', '₹']).trim();
    if is_point_doubtful(digits) == Some(true) {
        return Err(format!("it {}", both_readings(digits).join("; ")));
    }
    if let Some(percent) = digits.strip_suffix('%').and_then(|percent| number(percent).ok()) {
        let cause = format!("it may be {} in money or that percentage of another amount", percent / 100.0);
        return Err(format!("{cause}; give the amount of money"));
    }
    number(&ungrouped(digits))
}

/// `text` without the commas, spaces or apostrophes that part its thousands.
fn ungrouped(text: &str) -> String {
    let (whole, rest) = text.split_at(text.find('.').unwrap_or(text.len()));
    let groups: Vec<_> = whole.trim().split([',', ' ', '\u{a0}', '\u{202f}', '\'']).collect();
    let starts_well = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    if starts_well && groups[1..].iter().all(|group| group.len() == 3) { groups.concat() + rest } else { text.into() }
}

/// A whole number, also written as `1e6`, `1,000,000` or `1_000_000`.
pub fn whole(text: &str) -> Result<u64, String> {
    let text = &ungrouped(text);
    const CURE: &str = "give a whole number such as 1000000, 1_000_000 or 1e6";
    if let Ok(exact) = text.trim().replace('_', "").parse() {
        return Ok(exact);
    }
    match number(text) {
        // Above 2⁵³ a float may not be the number that was typed.
        Ok(number) if number > (1u64 << 53) as f64 => Err("it is too large".into()),
        Ok(number) if number.fract() == 0.0 => Ok(number as u64),
        _ if text.starts_with('-') => Err(format!("it is negative; {CURE}")),
        _ => Err(CURE.into()),
    }
}

/// A whole number from 1 on.
pub fn count(text: &str) -> Result<u64, String> {
    whole(text).and_then(|count| if count > 0 { Ok(count) } else { Err("give 1 or more".into()) })
}

pub fn hops(text: &str) -> Result<u32, String> {
    whole(text)?.try_into().map_err(|_| "it is too large; leave it out for no limit".into())
}

pub fn threads(text: &str) -> Result<usize, String> {
    match count(text)? {
        threads @ ..=MOST_THREADS => Ok(threads as usize),
        _ => Err(format!("give at most {MOST_THREADS}")),
    }
}

/// δ, which is 1 ÷ a failure probability.
pub fn delta(text: &str) -> Result<f64, String> {
    match number(text)? {
        ..1.0 => Err("δ is 1 ÷ the failure probability, so give 1 or more: 100 stands for 1%".into()),
        delta => Ok(delta),
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    // Thirty years: as good as no limit, and still a time that every clock can hold.
    const LONGEST: f64 = 1e9;
    match number(text.strip_suffix('s').unwrap_or(text))? {
        0.0 => Err("give more than 0 seconds, or leave it out for no limit".into()),
        seconds => Ok(Duration::from_secs_f64(seconds.min(LONGEST))),
    }
}

/// Bytes. `K`, `M`, `G` and `T` count in 1024s as `KiB` does; `KB`, `MB`, `GB` and `TB` in 1000s.
pub fn size(text: &str) -> Result<u64, String> {
    const CURE: &str = "give a size such as 512M, 2GiB, 4GB or a number of bytes";
    let digits = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let unit = text[digits.len()..].to_ascii_lowercase();
    let power = unit.chars().next().and_then(|prefix| "kmgt".find(prefix));
    let scale = match (power, unit.get(1..)) {
        (Some(power), Some("" | "i" | "ib")) => 1024f64.powi(power as i32 + 1),
        (Some(power), Some("b")) => 1000f64.powi(power as i32 + 1),
        _ if unit.is_empty() || unit == "b" => 1.0,
        _ => return Err(CURE.into()),
    };
    match number(digits).map(|number| number * scale) {
        Ok(bytes @ 1.0..) => Ok(bytes as u64),
        _ => Err(format!("{CURE}, above 0")),
    }
}

pub fn weights(text: &str) -> Result<Weights, String> {
    match (text.to_ascii_lowercase().as_str(), number(text)) {
        ("wc", _) => Ok(Weights::WeightedCascade),
        ("file" | "given", _) => Ok(Weights::File),
        ("proportional", _) => Ok(Weights::Proportional),
        ("trivalency", _) => Ok(Weights::Trivalency),
        (_, Ok(probability @ ..=1.0)) => Ok(Weights::Constant(probability)),
        _ => Err("give wc, file, proportional, trivalency, or a probability from 0 to 1".into()),
    }
}

/// Numbers in rising order, each once.
#[derive(Debug, Clone)]
pub struct Series(pub Vec<f64>);

pub fn factors(text: &str) -> Result<Series, String> {
    series(text, number)
}

/// Commas part the budgets of a list, so it is refused if they seem to part thousands too.
pub fn budgets(text: &str) -> Result<Series, String> {
    let entries: Vec<_> = text.split(',').collect();
    let is_group = |entry: &str| entry.len() == 3 && entry.bytes().all(|byte| byte.is_ascii_digit());
    let has_zero_first = entries[1..].iter().any(|entry| is_group(entry) && entry.starts_with('0'));
    let dips = entries.windows(3).any(|three| is_group(three[0]) && three[1].trim().len() < 3 && is_group(three[2]));
    if !text.contains(':') && (has_zero_first || dips) {
        return Err("commas part the budgets, so write each without one, as in 500,1000,2500".into());
    }
    series(text, amount)
}

/// `FIRST:LAST:STEP`, or a list with commas.
fn series(text: &str, value: fn(&str) -> Result<f64, String>) -> Result<Series, String> {
    let mut values = match text.split(':').collect::<Vec<_>>()[..] {
        [list] => list.split(',').map(value).collect::<Result<_, _>>()?,
        [first, last, step] => range(value(first)?, value(last)?, value(step)?)?,
        _ => return Err("give FIRST:LAST:STEP such as 0.8:2.0:0.2, or a list such as 1,1.5".into()),
    };
    values.sort_by(f64::total_cmp);
    values.dedup();
    if values.len() > MOST_VALUES {
        return Err(format!("give at most {MOST_VALUES} values"));
    }
    Ok(Series(values))
}

fn range(first: f64, last: f64, step: f64) -> Result<Vec<f64>, String> {
    if step == 0.0 || last < first {
        return Err("in FIRST:LAST:STEP, give a LAST of at least FIRST and a STEP above 0".into());
    }
    let steps = ((last - first) / step + 1e-9) as usize;
    // Going through 13 decimal digits gives 1.4, as if typed, where the sum is 1.4000000000000001.
    let factor = |index| number(&format!("{:.12e}", first + index as f64 * step));
    (0..=steps.min(MOST_VALUES)).map(factor).collect()
}

/// Where the plan to evaluate is.
#[derive(Debug, Clone, PartialEq)]
pub enum PlanSource {
    Units(Vec<u32>),
    File(PathBuf),
}

/// Units joined by commas or, as in `results.csv`, by bars. Anything else names a file.
pub fn plan(text: &str) -> Result<PlanSource, String> {
    let entries = || text.trim().trim_start_matches('[').trim_end_matches(']').split([',', '|']).map(str::trim);
    let Some(bad) = entries().find(|entry| entry.parse::<u32>().is_err()) else {
        return Ok(PlanSource::Units(entries().flat_map(str::parse).collect()));
    };
    let meant_as_list = text.is_empty() || entries().any(|entry| entry.parse::<f64>().is_ok());
    if meant_as_list && !Path::new(text).exists() {
        return Err(format!("{bad:?} is not a number of units; give whole numbers such as 1,3,0,0,2, or a plan file"));
    }
    Ok(PlanSource::File(text.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_whole_in_any_notation() {
        assert_eq!(["1e6", "1_000_000", "2.5e3"].map(count), [Ok(1_000_000), Ok(1_000_000), Ok(2500)]);
        assert_eq!(whole("18446744073709551615"), Ok(u64::MAX));
        for bad in ["0", "-1", "1.5", "1e30", "nan", "many"] {
            assert!(count(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn amounts_may_have_thousands_parted() {
        assert_eq!(["2,000", "2 000", "$2,000", "2000 €", "2e3", "2,000.00"].map(amount), [const { Ok(2000.0) }; 6]);
        assert_eq!((amount("1,234,567.5"), count("10,000")), (Ok(1_234_567.5), Ok(10_000)));
        assert_eq!(["0.125", "1.5000", "1234.500"].map(amount), [Ok(0.125), Ok(1.5), Ok(1234.5)]);
        assert!(amount("1.500").unwrap_err().ends_with("if its point parts thousands; write 1.5 or 1500"));
        for bad in ["2,5", "0,500", "20,00", "2.000 €", "1.500", "12.345", "20%", "2.000,50", "-2,000", ""] {
            assert!(amount(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn sizes_take_binary_and_decimal_units() {
        let sizes = ["512M", "2GiB", "4GB", "1.5 k", "1000", "1e6b"];
        assert_eq!(sizes.map(|text| size(text).unwrap()), [512 << 20, 2 << 30, 4_000_000_000, 1536, 1000, 1_000_000]);
        for bad in ["0", "-1G", "G", "5 apples", "3Gx", "inf"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_range_of_cost_factors_does_not_drift() {
        assert_eq!(factors("0.8:2.0:0.2").unwrap().0, [0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0]);
        assert_eq!(factors("0:0.35:0.1").unwrap().0, [0.0, 0.1, 0.2, 0.3]);
        assert_eq!(factors("2, 1,2").unwrap().0, [1.0, 2.0]);
        for bad in ["1:2", "2:1:0.5", "1:2:0", "0:1:1e-9", "1,-1", ""] {
            assert!(factors(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn commas_in_budgets_are_never_taken_both_ways() {
        assert_eq!(budgets("1,000:3,000:1,000").unwrap().0, [1000.0, 2000.0, 3000.0]);
        assert_eq!(budgets("10,50,100,$200").unwrap().0, [10.0, 50.0, 100.0, 200.0]);
        for bad in ["2,000", "500,1,000", "500,1,500", "1,500, 2,500"] {
            assert!(budgets(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_plan_is_a_list_or_a_file() {
        for list in ["1,3,0", "[1, 3, 0]", "1|3|0"] {
            assert_eq!(plan(list), Ok(PlanSource::Units(vec![1, 3, 0])));
        }
        assert_eq!(plan("plan, final.csv"), Ok(PlanSource::File("plan, final.csv".into())));
        assert!(plan("1,-3,0").unwrap_err().contains("\"-3\""));
    }
}
