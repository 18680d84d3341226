//! The geometry of a line chart, in pixels. The template `parts.html` draws it as SVG.

use super::number::fixed;
use serde::Serialize;

/// About this many steps divide a linear axis.
const STEPS: f64 = 5.0;

/// The width of one character of a tick's label.
const CHARACTER_WIDTH: f64 = 7.0;

/// How the values of an axis are spaced and labelled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    /// Linear, and with 0 on it, so that small differences look small.
    FromZero,
    /// Linear, with ticks at whole numbers only.
    Whole,
    /// For positive values, with ticks at powers of ten.
    Log,
}

/// What is special about a point.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Mark {
    Plain,
    Chosen,
    OverBudget,
    CutShort,
}

#[derive(Debug, Serialize)]
pub(super) struct ChartPoint {
    pub x: f64,
    pub y: f64,
    pub mark: Mark,
    /// Shown when the pointer rests on the point. One without a hint is only a corner of its line.
    pub hint: String,
}

#[derive(Debug, Serialize)]
pub(super) struct Series {
    pub name: String,
    /// The CSS classes that give its colour and dashes.
    pub style: String,
    /// The name of its marker in the template.
    pub marker: &'static str,
    /// Pixels to the right, so that series with equal values stay apart.
    pub shift: f64,
    pub points: Vec<ChartPoint>,
}

#[derive(Debug, Serialize)]
struct Tick {
    at: f64,
    label: String,
}

/// A chart that is ready to draw.
#[derive(Debug, Serialize)]
pub(super) struct Chart {
    title: String,
    width: f64,
    height: f64,
    /// The left, top, right and bottom of the plot.
    frame: [f64; 4],
    x_label: String,
    y_label: String,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    series: Vec<Series>,
}

impl Chart {
    /// Lays out `series`, whose points come in the units of the axes. Each axis is `(label, scale)`.
    pub fn new(title: &str, size: (f64, f64), x: (&str, Scale), y: (&str, Scale), mut series: Vec<Series>) -> Self {
        let points = || series.iter().flat_map(|series| &series.points);
        let across = Axis::tight(x.1, points().map(|point| point.x));
        let up = Axis::rounded(y.1, points().map(|point| point.y));
        let longest = |axis: &Axis| axis.ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0) as f64;
        let (left, right) = (34.0 + CHARACTER_WIDTH * longest(&up), size.0 - 12.0);
        let (top, bottom) = (12.0, size.1 - 44.0);
        // The outer points keep clear of the frame, however they are shifted.
        let inset = 14.0 + series.iter().map(|series| series.shift.abs()).fold(0.0, f64::max);
        let (x_span, y_span) = ((left + inset, right - inset), (bottom, top));
        let mut x_ticks = across.placed_ticks(x_span);
        // Long labels would run into each other.
        let room = CHARACTER_WIDTH * (longest(&across) + 1.0);
        x_ticks.dedup_by(|next, kept| next.at - kept.at < room);
        for series in &mut series {
            for point in &mut series.points {
                (point.x, point.y) = (across.place(point.x, x_span) + series.shift, up.place(point.y, y_span));
            }
        }
        Self {
            title: title.into(),
            width: size.0,
            height: size.1,
            frame: [left, top, right, bottom],
            x_label: x.0.into(),
            y_label: y.0.into(),
            x_ticks,
            y_ticks: up.placed_ticks(y_span),
            series,
        }
    }
}

struct Axis {
    scale: Scale,
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that runs from a tick to a tick.
    fn rounded(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(scale, values);
        let ticks = if scale == Scale::Log { decades(low, high) } else { even_ticks(low, high, scale) };
        Self { scale, low: ticks[0].0, high: ticks[ticks.len() - 1].0, ticks }
    }

    /// A linear axis that ends where the values do.
    fn tight(scale: Scale, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = extent(scale, values);
        let (mut ticks, slack) = (even_ticks(low, high, scale), 1e-9 * (high - low));
        ticks.retain(|tick| (low - slack..=high + slack).contains(&tick.0));
        Self { scale, low, high, ticks }
    }

    /// The pixel of `value`, to a tenth, when the axis runs `from` one pixel `to` another.
    fn place(&self, value: f64, (from, to): (f64, f64)) -> f64 {
        let share = match self.scale {
            Scale::Log => (value / self.low).ln() / (self.high / self.low).ln(),
            _ => (value - self.low) / (self.high - self.low),
        };
        (10.0 * (from + share * (to - from))).round() / 10.0
    }

    fn placed_ticks(&self, span: (f64, f64)) -> Vec<Tick> {
        self.ticks.iter().map(|(value, label)| Tick { at: self.place(*value, span), label: label.clone() }).collect()
    }
}

/// The least and the greatest value, moved apart if they are as good as equal.
fn extent(scale: Scale, values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values = values.chain((scale == Scale::FromZero).then_some(0.0));
    let (low, high) =
        values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0));
    if high - low > 1e-9 * low.abs().max(1e-100) {
        return (low, high);
    }
    let margin = if low.abs() < 1e-100 || scale == Scale::Whole { 1.0 } else { 0.01 * low.abs() };
    (low - margin, high + margin)
}

/// Ticks 1, 2 or 5 times a power of ten apart, from at most `low` to at least `high`.
fn even_ticks(low: f64, high: f64, scale: Scale) -> Vec<(f64, String)> {
    let rough = ((high - low) / STEPS).max(if scale == Scale::Whole { 1.0 } else { 0.0 });
    let power = 10f64.powf(rough.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|multiple| 1.45 * multiple * power >= rough).unwrap_or(10.0);
    let decimals = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
    let (first, last) = ((low / step + 1e-9).floor() as i64, (high / step - 1e-9).ceil() as i64);
    (first..=last).map(|index| index as f64 * step).map(|value| (value, fixed(value, decimals))).collect()
}

fn decades(low: f64, high: f64) -> Vec<(f64, String)> {
    let powers = low.log10().floor() as i32..=high.log10().ceil() as i32;
    powers.map(|power| (10f64.powi(power), fixed(10f64.powi(power), (-power).max(0) as usize))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> Vec<String> {
        axis.ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(
            labels(Axis::rounded(Scale::Linear, [-30.0, 196.0].into_iter())),
            ["-50", "0", "50", "100", "150", "200"]
        );
        assert_eq!(
            labels(Axis::tight(Scale::Linear, [0.8, 2.0].into_iter())),
            ["0.8", "1.0", "1.2", "1.4", "1.6", "1.8", "2.0"]
        );
        assert_eq!(labels(Axis::tight(Scale::Whole, [0.0, 1.0].into_iter())), ["0", "1"]);
        assert_eq!(labels(Axis::rounded(Scale::Log, [0.004, 2.0].into_iter())), ["0.001", "0.01", "0.1", "1", "10"]);
    }

    #[test]
    fn every_value_lands_on_its_axis_between_distinct_labels() {
        for low in [-1e12, -3.0, 0.0, 1e-6, 0.7, 12_345.678, 1e12] {
            for width in [0.0, 1e-7, 0.013, 1.0, 999.0, 1e11] {
                let axis = Axis::rounded(Scale::Linear, [low, low + width].into_iter());
                for value in [low, low + width] {
                    assert!((0.0..=100.0).contains(&axis.place(value, (0.0, 100.0))), "{low} {width}");
                }
                let labels = labels(axis);
                assert!(
                    (2..=10).contains(&labels.len()) && labels.windows(2).all(|pair| pair[0] != pair[1]),
                    "{labels:?}"
                );
            }
        }
    }
}
