//! Numbers as people read them. A bound is only ever rounded in its safe direction.

/// Outside this range of sizes, an amount is written with an exponent.
const PLAIN_SIZES: std::ops::Range<f64> = 1e-7..1e15;

#[derive(Clone, Copy)]
enum Rounding {
    Nearest,
    Down,
    Up,
}

/// A whole number with its thousands marked.
pub fn count(number: u64) -> String {
    group_thousands(&number.to_string())
}

/// `1 node`, `2,000 nodes`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// Money or spread, with at least three significant digits.
pub fn amount(value: f64) -> String {
    rounded_amount(value, Rounding::Nearest)
}

/// An amount that is never above `value`.
pub(crate) fn lower_bound(value: f64) -> String {
    rounded_amount(value, Rounding::Down)
}

/// An amount that is never below `value`.
pub(crate) fn upper_bound(value: f64) -> String {
    rounded_amount(value, Rounding::Up)
}

/// A number with about this many significant digits, and no zeros at the end of its fraction.
pub(super) fn significant(value: f64, digits: i32) -> String {
    let decimals = digits - 1 - value.abs().log10().floor().clamp(-99.0, 99.0) as i32;
    match decimals {
        ..-12 | 10.. => amount(value),
        ..=0 => fixed(value, 0),
        _ => fixed(value, decimals as usize).trim_end_matches('0').trim_end_matches('.').into(),
    }
}

/// A forecast whose range is `width` wide, without the digits that are below a hundredth to a tenth of that.
pub(super) fn forecast(value: f64, width: f64) -> String {
    let decimals = 1.0 - width.log10().floor();
    match decimals {
        -12.0..=0.0 if PLAIN_SIZES.contains(&value.abs()) => {
            // A small part of a wide forecast keeps two digits.
            let decimals = decimals.max(1.0 - value.abs().log10().floor()) as i32;
            fixed(round(value, decimals, Rounding::Nearest), decimals.max(0) as usize)
        }
        _ => amount(value),
    }
}

/// A proven share as a percentage that is never above it, with more digits the nearer it is to 1.
pub fn proven_percent(share: f64) -> String {
    let decimals = ((-(1.0 - share).log10()).ceil() - 1.0).clamp(1.0, 4.0) as usize;
    let percent = 100.0 * round(share, decimals as i32 + 2, Rounding::Down);
    format!("{}%", trim_zeros(&format!("{percent:.decimals$}"), 0))
}

/// An estimate or a chance as a percentage, with two significant digits, and more where it would read as all.
pub(crate) fn share(share: f64) -> String {
    let nearest_end = share.min(if share < 1.0 - 1e-9 { 10.0 * (1.0 - share) } else { 1.0 });
    let decimals = if nearest_end > 0.0 { (-1.0 - nearest_end.log10().floor()).clamp(0.0, 9.0) as usize } else { 0 };
    format!("{}%", trim_zeros(&format!("{:.decimals$}", 100.0 * share), 0))
}

/// A setting such as the confidence, as a percentage with all its digits.
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", trim_zeros(&format!("{:.13}", 100.0 * share), 0))
}

/// The least and the greatest value.
pub(crate) fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// `3 to 5`, or `3` if all values read alike.
pub(crate) fn range(values: impl Iterator<Item = f64>, write: fn(f64) -> String) -> String {
    let [low, high] = extent(values).unwrap_or_default().map(write);
    if low == high { low } else { format!("{low} to {high}") }
}

/// A time given in seconds.
pub fn duration(seconds: f64) -> String {
    match seconds {
        ..0.009_95 => format!("{:.1} ms", 1e3 * seconds),
        ..0.999_5 => format!("{:.0} ms", 1e3 * seconds),
        ..99.95 => format!("{seconds:.1} s"),
        _ => format!("{} s", fixed(seconds, 0)),
    }
}

/// A size in binary units, rounded down.
pub fn bytes(size: u64) -> String {
    let power = (size.max(1).ilog2() / 10).min(4);
    let scaled = round(size as f64 / (1u64 << (10 * power)) as f64, 2, Rounding::Down);
    format!("{scaled} {}", ["B", "KiB", "MiB", "GiB", "TiB"][power as usize])
}

/// `value` with exactly this many decimals, and its thousands marked.
pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let negative = value < 0.0 && digits.bytes().any(|digit| matches!(digit, b'1'..=b'9'));
    format!("{}{}{fraction}", if negative { "-" } else { "" }, group_thousands(whole))
}

fn rounded_amount(value: f64, rounding: Rounding) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let significant = 2 - value.abs().log10().floor() as i32;
    if !PLAIN_SIZES.contains(&value.abs()) {
        return format!("{:.2e}", round(value, significant.min(300), rounding));
    }
    let decimals = if value.abs() >= 1e6 { 0 } else { significant.max(2) };
    trim_zeros(&fixed(round(value, decimals, rounding), decimals as usize), 2).into()
}

/// Starts from the nearest, so that 0.29 stays 0.29 although 0.29 × 100 is below 29.
fn round(value: f64, decimals: i32, rounding: Rounding) -> f64 {
    let scale = 10f64.powi(decimals);
    let nearest = (value * scale).round();
    match rounding {
        Rounding::Down if nearest / scale > value => (nearest - 1.0) / scale,
        Rounding::Up if nearest / scale < value => (nearest + 1.0) / scale,
        _ => nearest / scale,
    }
}

/// Drops the zeros at the end of a fraction, but keeps `keep` decimals.
fn trim_zeros(number: &str, keep: usize) -> &str {
    let Some(point) = number.find('.') else { return number };
    let end = number.trim_end_matches('0').len().max(point + 1 + keep).min(number.len());
    number[..end].trim_end_matches('.')
}

fn group_thousands(digits: &str) -> String {
    let mut grouped = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_stay_readable_at_every_size() {
        let cases = [
            (-0.0, "0"),
            (1.234e-6, "0.00000123"),
            (0.5, "0.50"),
            (0.4567, "0.457"),
            (-45.478, "-45.48"),
            (999.999, "1,000.00"),
            (1_234_567.8, "1,234,568"),
            (1e12, "1,000,000,000,000"),
            (1.239e20, "1.24e20"),
            (-3e-12, "-3.00e-12"),
        ];
        for (value, text) in cases {
            assert_eq!(amount(value), text);
        }
    }

    #[test]
    fn a_forecast_keeps_the_digits_that_its_range_supports() {
        let cases = [
            (97_612.34, 31_000.0),
            (97_612.34, 900.0),
            (-412.7, 31_000.0),
            (52.46, 30.0),
            (1.234, 2.0),
            (7152.16, 0.0),
        ];
        assert_eq!(
            cases.map(|(value, width)| forecast(value, width)),
            ["98,000", "97,610", "-410", "52", "1.23", "7,152.16"]
        );
    }

    #[test]
    fn bounds_are_rounded_outwards() {
        let read = |text: String| text.replace([',', '%'], "").parse::<f64>().unwrap();
        for step in 0..4000 {
            let size = 1e-9 * 1.0173f64.powi(step);
            for value in [size, -size] {
                let (low, high) = (read(lower_bound(value)), read(upper_bound(value)));
                assert!(low <= value && value <= high && high - low <= 0.011 * size, "{low} {value} {high}");
            }
            let share = 1.0 / (1.0 + size);
            assert!(read(proven_percent(share)) <= 100.0 * share, "{share}");
        }
        assert_eq!([lower_bound(0.29), upper_bound(0.07)], ["0.29", "0.07"]);
    }

    #[test]
    fn a_share_short_of_one_never_reads_as_all() {
        let shares = [0.5, 0.9899, 0.999, 0.99958, 1.0 - 1e-12, 1.0];
        assert_eq!(shares.map(proven_percent), ["50%", "98.9%", "99.9%", "99.958%", "99.9999%", "100%"]);
        assert_eq!(
            [0.0, 0.00123, 0.018, 0.874, 0.9996, 1.0].map(share),
            ["0%", "0.12%", "1.8%", "87%", "99.96%", "100%"]
        );
        assert_eq!([0.99, 0.999, 0.07].map(percent), ["99%", "99.9%", "7%"]);
    }

    #[test]
    fn times_and_sizes_take_a_fitting_unit() {
        assert_eq!([0.0012, 0.25, 0.9999, 4321.0].map(duration), ["1.2 ms", "250 ms", "1.0 s", "4,321 s"]);
        assert_eq!([0, 128 << 20, (1 << 31) - 1].map(bytes), ["0 B", "128 MiB", "1.99 GiB"]);
    }
}
