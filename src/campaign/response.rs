//! How the chance to seed a node grows with the units of one action.

use crate::{Error, Result};

/// The most units that one action may have.
const MAX_UNITS: u32 = 1_000_000;

/// The hazard of a certain seed. It leaves a chance of 10⁻¹⁴, far below f32's rounding.
const CERTAIN: f64 = 32.0;

/// Up to this rate a hazard comes from its power series, which vectorises and takes no logarithm.
const SERIES_RATE: f64 = 0.25;

/// 0.25¹⁵ / 16 < 10⁻¹⁰, the series' relative error.
const SERIES_TERMS: usize = 15;

/// Up to this many units, a logarithm for each is cheaper than setting up the series.
const FEW_UNITS: u32 = 8;

/// A chance of missing that is below this has a hazard past [`CERTAIN`], so further units change nothing.
const LEAST_MISS: f64 = 1e-15;

/// By how much a curve's step may exceed the one before. It admits straight lines written in decimals.
const STEP_TOLERANCE: f64 = 1e-12;

/// How the chance to seed a node grows with the units of one action.
#[derive(Debug, Clone, PartialEq)]
pub struct Response(Growth);

#[derive(Debug, Clone, PartialEq)]
enum Growth {
    Decay {
        max_units: u32,
        decay: f64,
    },
    /// With the highest rate at which its hazard is concave in the units.
    Curve(Vec<f64>, f64),
}

impl Response {
    /// Unit j seeds a node with chance rate × `decay`^(j−1), independently of the other units.
    /// `decay` is the paper's η.
    pub fn decay(max_units: u32, decay: f64) -> Result<Self> {
        check_max_units(max_units as usize)?;
        if !(0.0..=1.0).contains(&decay) {
            return Err(Error::input(format!("decay is {decay}"), "give a number from 0 to 1"));
        }
        Ok(Self(Growth::Decay { max_units, decay }))
    }

    /// k units seed a node with chance rate × `curve[k − 1]`. The curve must rise and be concave from 0.
    pub fn curve(curve: Vec<f64>) -> Result<Self> {
        check_max_units(curve.len())?;
        if curve.is_empty() {
            return Err(Error::input("the curve is empty", "give one number for each unit, such as [0.5, 0.8, 1]"));
        }
        let (mut before, mut last_step) = (0.0, f64::INFINITY);
        for (unit, &point) in (1..).zip(&curve) {
            if !(0.0..=1.0).contains(&point) {
                return Err(Error::input(format!("the curve has {point} at unit {unit}"), "give numbers from 0 to 1"));
            }
            let step = point - before;
            if step < 0.0 {
                return Err(Error::input(
                    format!("the curve falls from {before} to {point} at unit {unit}"),
                    "a curve must rise: list the total effect of 1, 2, 3, … units",
                ));
            }
            if step > last_step + STEP_TOLERANCE {
                return Err(Error::input(
                    format!(
                        "the curve is not concave: unit {unit} adds {step:.4}, more than the {last_step:.4} before it"
                    ),
                    "let each unit add at most as much as the one before, starting from 0",
                ));
            }
            (before, last_step) = (point, step);
        }
        // A hazard is concave where the chance of a miss is log-convex. At the points a, b and c that is so up to the
        // rate (2b − a − c) ÷ (b² − ac).
        let concave_up_to = |units: u32| {
            let [a, b, c] = [units - 1, units, units + 1].map(|units| point(&curve, units));
            let (bend, growth) = (2.0 * b - a - c, (b - a) * b - (c - b) * a);
            if bend < 0.0 {
                0.0
            } else if growth > 0.0 {
                bend / growth
            } else {
                1.0
            }
        };
        let concave_up_to = (1..curve.len() as u32).map(concave_up_to).fold(1.0, f64::min);
        Ok(Self(Growth::Curve(curve, concave_up_to)))
    }

    pub(crate) fn max_units(&self) -> u32 {
        match &self.0 {
            Growth::Decay { max_units, .. } => *max_units,
            Growth::Curve(curve, _) => curve.len() as u32,
        }
    }

    /// Its numbers, for a fingerprint.
    pub(super) fn words(&self) -> impl Iterator<Item = u64> {
        let (kind, numbers) = match &self.0 {
            Growth::Decay { decay, .. } => (0, std::slice::from_ref(decay)),
            Growth::Curve(curve, _) => (1, &curve[..]),
        };
        [kind].into_iter().chain(numbers.iter().map(|number| number.to_bits()))
    }

    /// Whether the hazard is concave in the units at each of these rates.
    pub(crate) fn has_concave_hazard(&self, rates: &[f64]) -> bool {
        match self.0 {
            _ if rates.last().is_some_and(|&rate| rate < 0.0) => false,
            Growth::Decay { .. } => true,
            Growth::Curve(_, up_to) => rates.iter().all(|&rate| rate <= up_to),
        }
    }

    /// The hazard that the units `from + 1 ..= to` add, as a function of the rate.
    pub(crate) fn hazard(&self, from: u32, to: u32) -> Hazard<'_> {
        let mut series = [0.0; SERIES_TERMS];
        let (mut low, mut high) = (1.0, 1.0);
        for (power, term) in (1..).map(f64::from).zip(&mut series) {
            *term = match &self.0 {
                Growth::Decay { decay, .. } => geometric_sum(*decay, power, from, to),
                Growth::Curve(curve, _) => {
                    (low, high) = (low * point(curve, from), high * point(curve, to));
                    high - low
                }
            } / power;
        }
        Hazard { response: self, from, to, series }
    }

    /// The hazard that the units `from + 1 ..= to` add for one rate, capped at [`CERTAIN`].
    ///
    /// A rate of −s is a *refund*, under any response: k units seed the node with the chance k·s, up to 1.
    pub(crate) fn hazard_at(&self, rate: f64, from: u32, to: u32) -> f64 {
        if from == to {
            return 0.0;
        }
        let between =
            |before: f64, after: f64| if before < 1.0 { hazard_of((after - before) / (1.0 - before)) } else { 0.0 };
        let hazard = match self.0 {
            _ if rate < 0.0 => between(-rate * f64::from(from), -rate * f64::from(to)),
            Growth::Curve(ref curve, _) => between(rate * point(curve, from), rate * point(curve, to)),
            Growth::Decay { decay: 1.0, .. } => f64::from(to - from) * hazard_of(rate),
            Growth::Decay { decay, .. } => {
                let (mut unit, mut chance, mut miss) = (from, rate * decay.powi(from as i32), 1.0);
                while unit < to && chance > SERIES_RATE && miss > LEAST_MISS {
                    (unit, chance, miss) = (unit + 1, chance * decay, miss * (1.0 - chance));
                }
                let rest = match to - unit {
                    0..=FEW_UNITS => {
                        (unit..to).map(|later| hazard_of(chance * decay.powi((later - unit) as i32))).sum()
                    }
                    left => self.hazard(0, left).by_series(chance),
                };
                rest - f64::ln(miss)
            }
        };
        hazard.min(CERTAIN)
    }
}

/// z(rate) = −ln(1 − h) for a fixed span of units.
pub(crate) struct Hazard<'a> {
    response: &'a Response,
    from: u32,
    to: u32,
    series: [f64; SERIES_TERMS],
}

impl Hazard<'_> {
    #[inline(always)]
    fn by_series(&self, rate: f64) -> f64 {
        self.series.iter().rev().fold(0.0, |sum, term| (sum + term) * rate).min(CERTAIN)
    }

    /// Writes the hazard of each rate.
    pub(crate) fn fill(&self, rates: &[f64], hazards: &mut [f64]) {
        crate::simd::widest(
            #[inline(always)]
            || {
                for (hazard, &rate) in hazards.iter_mut().zip(rates) {
                    *hazard = self.by_series(rate);
                }
            },
        );
        for (hazard, &rate) in hazards.iter_mut().zip(rates) {
            if !(0.0..=SERIES_RATE).contains(&rate) {
                *hazard = self.response.hazard_at(rate, self.from, self.to);
            }
        }
    }
}

/// −ln(1 − chance), capped at [`CERTAIN`].
pub(crate) fn hazard_of(chance: f64) -> f64 {
    (-(-chance.min(1.0)).ln_1p()).min(CERTAIN)
}

fn check_max_units(units: usize) -> Result<()> {
    if units > MAX_UNITS as usize {
        return Err(Error::input(
            format!("{units} units is past the limit of {MAX_UNITS} for one action"),
            "use fewer and larger units",
        ));
    }
    Ok(())
}

fn point(curve: &[f64], units: u32) -> f64 {
    units.checked_sub(1).map_or(0.0, |index| curve[index as usize])
}

/// Σ decay^(power × j) for j in `from..to`.
fn geometric_sum(decay: f64, power: f64, from: u32, to: u32) -> f64 {
    let count = f64::from(to - from);
    if decay == 1.0 || from == to {
        return count;
    }
    let log = power * decay.ln();
    decay.powf(power * f64::from(from)) * (log * count).exp_m1() / log.exp_m1()
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn hazards_match_a_sum_of_logarithms() {
        let rates = [0.0, 1e-9, 0.01, 0.25, 0.26, 0.9, 1.0];
        for decay in [0.0, 0.5, 0.999, 1.0f64] {
            let response = Response::decay(1000, decay).unwrap();
            for (from, to) in [(0, 0), (0, 1), (0, 5), (3, 4), (2, 40), (0, 1000)] {
                let mut hazards = [0.0; 7];
                response.hazard(from, to).fill(&rates, &mut hazards);
                for (rate, hazard) in rates.into_iter().zip(hazards) {
                    let sum: f64 = (from..to).map(|j| -(-rate * decay.powi(j as i32)).ln_1p()).sum();
                    assert_relative_eq!(hazard, sum.min(CERTAIN), max_relative = 1e-9);
                    assert_relative_eq!(response.hazard_at(rate, from, to), sum.min(CERTAIN), max_relative = 1e-9);
                }
            }
        }
    }

    #[test]
    fn a_curve_scales_the_rate() {
        let response = Response::curve(vec![0.44, 0.75, 1.0]).unwrap();
        let mut hazards = [0.0; 3];
        response.hazard(1, 3).fill(&[0.2, 0.6, 1.0], &mut hazards);
        assert_relative_eq!(hazards[0], (0.912f64 / 0.8).ln(), max_relative = 1e-9);
        assert_relative_eq!(hazards[1], (0.736f64 / 0.4).ln(), max_relative = 1e-9);
        assert_eq!(hazards[2], CERTAIN);
    }

    #[test]
    fn a_curve_has_a_concave_hazard_up_to_some_rate() {
        let response =
            Response::curve((1..=50).map(|level| 1.0 - (1.0 - f64::from(level) / 50.0).powi(2)).collect()).unwrap();
        for rate in (1..=20).map(|step| f64::from(step) / 20.0 - 0.01) {
            let rises: Vec<_> = (0..50).map(|units| response.hazard_at(rate, units, units + 1)).collect();
            assert_eq!(response.has_concave_hazard(&[0.0, rate]), rises.is_sorted_by(|a, b| a >= b), "{rate}");
        }
    }

    #[test]
    fn a_curve_must_rise_and_be_concave() {
        assert!(Response::curve(vec![0.1, 0.2, 0.3, 0.4]).is_ok());
        assert!(Response::curve(vec![0.2, 0.6]).unwrap_err().to_string().contains("not concave"));
        assert!(Response::curve(vec![0.6, 0.5]).unwrap_err().to_string().contains("falls"));
    }
}
