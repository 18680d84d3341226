//! The f32 formulas of the sums, written to vectorise. `shaders/sums.wgsl` is their twin.

use crate::simd::LANES;

pub(crate) type Lanes = [f32; LANES];

/// e^(−z) and 1 − e^(−z) for z ≥ 0, each within a few roundings of its own value.
#[inline(always)]
pub(crate) fn survival_and_chance(hazard: f32) -> (f32, f32) {
    /// Adding it leaves the nearest integer in the low bits.
    const SHIFT: f32 = 12_582_912.0;
    /// ln 2 in two parts, the first short enough for exact products.
    const LN_2: (f32, f32) = (355.0 / 512.0, -2.121_944_4e-4);
    let hazard = if hazard < 60.0 { hazard } else { 60.0 };
    let shifted = hazard * std::f32::consts::LOG2_E + SHIFT;
    let halvings = shifted - SHIFT;
    let x = (halvings * LN_2.0 - hazard) + halvings * LN_2.1;
    let tail = 1.0 / 24.0 + x * (1.0 / 120.0 + x * (1.0 / 720.0 + x * (1.0 / 5040.0)));
    let exp_m1 = x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x * tail)));
    let scale = f32::from_bits(127u32.wrapping_sub(shifted.to_bits()) << 23);
    (scale + scale * exp_m1, (1.0 - scale) - scale * exp_m1)
}

#[inline(always)]
pub(crate) fn survival(hazard: f32) -> f32 {
    survival_and_chance(hazard).0
}

#[inline(always)]
pub(crate) fn chance(hazard: f32) -> f32 {
    survival_and_chance(hazard).1
}

/// The constant of the tangent bound at t above the hazard `floor`, raised by more than its subtractions can
/// lose. `lead` is the chance there less the reference's.
#[inline(always)]
pub(crate) fn intercept(floor: f32, t: f32, bet: f32, lead: f32) -> f32 {
    let (survival, chance) = survival_and_chance(floor + t);
    chance * (1.0 + 1.0 / 65_536.0) - t * survival + bet * lead * (0.5 * lead - t * survival)
}

/// About the hazard −ln(1 − `chance`), without a logarithm, and at most `whole`. It is exact at both ends.
#[inline(always)]
pub(crate) fn partial_hazard(whole: f32, chance: f32) -> f32 {
    smaller(whole, chance / larger(1.0 - chance, 1e-6).sqrt())
}

/// The next whole number at or above a value from 0 to 2³⁰.
#[inline(always)]
pub(crate) fn ceiling(value: f32) -> u32 {
    // SAFETY: the comparisons leave a number that an i32 holds, even of NaN. The checked conversion does not vectorise.
    unsafe { smaller(larger(value, 0.0), (1 << 30) as f32).ceil().to_int_unchecked::<i32>() as u32 }
}

/// The same for the next one at or below it.
#[inline(always)]
pub(crate) fn floor(value: f32) -> u32 {
    // SAFETY: as above.
    unsafe { smaller(larger(value, 0.0), (1 << 30) as f32).to_int_unchecked::<i32>() as u32 }
}

/// ψ(t, z) ÷ e^(−t), for a `slope` of 1 + bet × lead and a `bend` of bet × e^(−t) ÷ 2.
#[inline(always)]
pub(crate) fn credit(t: f32, hazard: f32, slope: f32, bend: f32) -> f32 {
    let below = smaller(t, hazard);
    let beyond = chance(hazard - below);
    slope * (below + beyond) + bend * beyond * beyond
}

/// One instruction, unlike `f32::min`, which has to look for NaN.
#[inline(always)]
pub(crate) fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// As `if`, but by masks. The compiler would store under a mask, which is slow on AMD's processors.
#[inline(always)]
pub(crate) fn either(is_first: bool, first: f32, second: f32) -> f32 {
    let mask = u32::from(is_first).wrapping_neg();
    f32::from_bits(first.to_bits() & mask | second.to_bits() & !mask)
}

#[inline(always)]
pub(crate) fn total(mut lanes: Lanes) -> f64 {
    for width in [8, 4, 2, 1] {
        for lane in 0..width {
            lanes[lane] += lanes[lane + width];
        }
    }
    f64::from(lanes[0])
}

/// The sum of `values`, whose length is a multiple of [`LANES`].
#[inline(always)]
pub(crate) fn sum(values: &[f32]) -> f64 {
    let mut sums = [0.0; LANES];
    for group in values.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            sums[lane] += group[lane];
        }
    }
    total(sums)
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn both_exponentials_keep_their_relative_accuracy() {
        assert_eq!(survival_and_chance(0.0), (1.0, 0.0));
        for hazard in std::iter::successors(Some(1e-20f32), |z| Some(z * 1.003)).take_while(|&z| z < 59.0) {
            assert_relative_eq!(
                f64::from(survival(hazard)),
                f64::from(-hazard).exp(),
                epsilon = 0.0,
                max_relative = 3e-7
            );
            assert_relative_eq!(
                f64::from(chance(hazard)),
                -f64::from(-hazard).exp_m1(),
                epsilon = 0.0,
                max_relative = 3e-7
            );
        }
    }

    #[test]
    fn the_tangent_bound_holds_for_any_split_of_a_hazard() {
        let levels = [0.0, 1e-4, 0.05, 0.7, 1.0, 2.5, 9.0, 32.0];
        let splits: Vec<_> =
            levels.into_iter().flat_map(|a| levels.into_iter().flat_map(move |b| levels.map(|c| [a, b, c]))).collect();
        for (t, reference, bet) in
            splits.iter().flat_map(|split| [0.0, 0.125, 0.5].map(|bet| (split[0], chance(split[1]), bet)))
        {
            let (lead, survival) = (chance(t) - reference, survival(t));
            for split in &splits {
                let credits: f32 =
                    split.iter().map(|&hazard| credit(t, hazard, 1.0 + bet * lead, 0.5 * bet * survival)).sum();
                let p = -f64::from(-split.iter().sum::<f32>()).exp_m1();
                let bounded = p + f64::from(bet) / 2.0 * (p - f64::from(reference)).powi(2);
                assert!(
                    f64::from(intercept(0.0, t, bet, lead) + survival * credits) * (1.0 + 1e-6) >= bounded,
                    "t = {t}: {split:?}"
                );
            }
        }
    }
}
