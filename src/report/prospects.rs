//! A plan beside other plans, and how one campaign may turn out: in words, and as a histogram.

use super::chart::{Chart, ChartPoint, Mark, Scale, Series};
use super::number::{amount, counted, lower_bound, share, upper_bound};
use crate::study::rivals::NearTie;
use crate::{Campaign, Outcomes, Versus};

const SIZE: (f64, f64) = (420.0, 250.0);

/// About this many bars make the histogram.
const BARS: f64 = 24.0;

pub(super) fn difference_interval(versus: &Versus) -> String {
    format!("{} to {}", lower_bound(versus.difference_low), upper_bound(versus.difference_high))
}

/// What a plan earns above the one that is called `other`.
pub(super) fn comparison(versus: &Versus, other: &str, amount: impl Fn(f64) -> String) -> String {
    let (size, profit) = (amount(versus.difference.abs()), amount(versus.profit.abs()));
    let other = match versus.profit {
        0.0 => format!("{other}, which earns nothing"),
        own => format!("{other}, which {} about {profit}", if own < 0.0 { "loses" } else { "earns" }),
    };
    match (versus.difference_low > 0.0, versus.difference_high < 0.0) {
        (true, _) => format!("{size} more than {other}"),
        (_, true) => format!("{size} less than {other}"),
        _ if versus.difference_low == versus.difference_high => format!("the same as {other}"),
        _ => format!("neither clearly more nor less than {other}"),
    }
}

pub(super) fn near_tie(NearTie { versus, shared, funded }: &NearTie) -> String {
    format!(
        "Other plans are about as good. A second calculation found one that gives the same units to {} of this plan's {}, \
         and the difference in profit is {}.",
        share(*shared as f64 / *funded as f64),
        counted(*funded as u64, "funded action"),
        difference_interval(versus)
    )
}

pub(super) fn outcomes(&Outcomes { runs, p5, p50, p95, loss_chance, .. }: &Outcomes) -> String {
    let [low, median, high] = [p5, p50, p95].map(amount);
    let losses = if loss_chance > 0.0 { share(loss_chance) } else { "none".into() };
    format!("{low} to {high} in 90% of {}, with a median of {median}; {losses} lose money", counted(runs, "simulation"))
}

/// What one campaign may cost, if its plan gives discounts. Else that is certain.
pub(super) fn spending(
    outcomes: &Outcomes,
    campaign: &Campaign,
    plan: &[u32],
    amount: impl Fn(f64) -> String,
) -> Option<String> {
    let range = format!("{} to {} in nine campaigns of ten", amount(outcomes.cost_p5), amount(outcomes.cost_p95));
    let overspent = if outcomes.overspend_chance > 0.0 { share(outcomes.overspend_chance) } else { "none".into() };
    match campaign.may_overspend(plan) {
        true => Some(format!("{range}; {overspent} overspend, since a limit on cost holds only on average")),
        false => campaign.gives_discounts(plan).then_some(range),
    }
}

/// What a campaign has ranges of, if anything.
pub(super) fn doubts(campaign: &Campaign) -> Option<&'static str> {
    match (campaign.doubt().influence.is_some(), !campaign.doubt().rates.is_empty()) {
        (true, true) => Some("word of mouth and the rates"),
        (true, false) => Some("word of mouth"),
        (false, true) => Some("the rates"),
        (false, false) => None,
    }
}

/// The share of the simulations at each profit, with a line at the `expected` one. `None` if they all agree.
pub(super) fn histogram(Outcomes { profits, .. }: &Outcomes, expected: f64) -> Option<Chart> {
    let (least, most) = (*profits.first()?, *profits.last()?);
    let width = Some((most - least) / BARS).filter(|&width| width > 1e-9 * least.abs().max(most.abs()))?;
    // An edge lies at 0, so that no bar has both losses and gains.
    let edge = |profit: &f64| (profit / width).floor() * width;
    let height = |bar: &[f64]| 100.0 * bar.len() as f64 / profits.len() as f64;
    let bars = |profits: &[f64]| -> Vec<_> {
        let outline = |bar: &[f64]| {
            let (left, top) = (edge(&bar[0]), height(bar));
            [(left, 0.0), (left, top), (left + width, top), (left + width, 0.0)]
        };
        profits.chunk_by(|a, b| edge(a) == edge(b)).flat_map(outline).collect()
    };
    let (losses, gains) = profits.split_at(profits.partition_point(|&profit| profit < 0.0));
    let (losses, gains) = (bars(losses), bars(gains));
    let top = losses.iter().chain(&gains).map(|corner| corner.1).fold(0.0, f64::max);
    let lines = [
        ("a loss", "orange area", losses),
        ("a profit", "blue area", gains),
        ("the expected profit", "ink dashed", vec![(expected, 0.0), (expected, 1.05 * top)]),
    ];
    let series = lines.into_iter().filter(|line| !line.2.is_empty()).map(|(name, style, corners)| {
        let points = corners.into_iter().map(|(x, y)| ChartPoint { x, y, mark: Mark::Plain, hint: String::new() });
        Series { name: name.into(), style: style.into(), marker: "none", shift: 0.0, points: points.collect() }
    });
    let (across, up) = (("profit added by one campaign", Scale::Linear), ("% of simulations", Scale::FromZero));
    Some(Chart::new("Simulated campaigns", SIZE, across, up, series.collect()))
}
