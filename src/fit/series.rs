//! Two functions without a branch or a call, so that the loops over all arcs that use them are vectorised.

/// 1 − e^(−hazard) to within 0.002%.
#[inline(always)]
pub(super) fn chance(hazard: f32) -> f32 {
    // A Taylor series gives e^x − 1 at an eighth of the hazard, and each of three squarings doubles the argument.
    let x = hazard.min(16.0) / 8.0;
    let grown = x * (1.0 + x * (1.0 / 2.0 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0)))));
    let grown = (0..3).fold(grown, |grown, _| grown * (2.0 + grown));
    grown / (1.0 + grown)
}

/// ln(1 + x) for x ≥ 0 to within 0.002%.
#[inline(always)]
pub(super) fn ln_1p(x: f32) -> f32 {
    // 1 + x is 2^exponent times a mantissa m below 2, and ln m is 2 artanh((m − 1) ÷ (m + 1)).
    let bits = (1.0 + x).to_bits();
    let exponent = (bits >> 23) as i32 - 127;
    let excess = if exponent == 0 { x } else { f32::from_bits(bits & 0x007f_ffff | 1f32.to_bits()) - 1.0 };
    let ratio = excess / (2.0 + excess);
    let square = ratio * ratio;
    let series = 1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square * (1.0 / 7.0)));
    exponent as f32 * std::f32::consts::LN_2 + 2.0 * ratio * series
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn the_series_match_the_standard_functions() {
        for x in (-3000..1500).map(|step| 1.01f32.powi(step)) {
            assert_relative_eq!(chance(x), -(-x).exp_m1(), epsilon = 0.0, max_relative = 2e-5);
            assert_relative_eq!(ln_1p(x), x.ln_1p(), epsilon = 0.0, max_relative = 2e-5);
        }
    }
}
