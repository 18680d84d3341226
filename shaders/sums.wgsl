// The f32 formulas of the sums: the twin of `src/backend/cpu/math.rs`. No logarithm and no infinity
// appears on the device.

fn survival(hazard: f32) -> f32 {
    return exp(-min(hazard, 60.0));
}

// 1 - e^(-z). The subtraction would lose a small one, so that takes a series.
fn chance(z: f32) -> f32 {
    let x: f32 = min(z, 0.25);
    let tail: f32 = 1.0 / 24.0 - x * (1.0 / 120.0 - x * (1.0 / 720.0 - x / 5040.0));
    return select(1.0 - survival(z), x * (1.0 - x * (0.5 - x * (1.0 / 6.0 - x * tail))), z < 0.25);
}

// The constant of the tangent bound at t above the hazard `base`, raised by more than its subtractions can lose.
// `lead` is the chance there less the reference's.
fn intercept(base: f32, t: f32, bet: f32, lead: f32) -> f32 {
    let dropped: f32 = t * survival(base + t);
    return chance(base + t) * (1.0 + 1.0 / 65536.0) - dropped + bet * lead * (0.5 * lead - dropped);
}

// About the hazard -ln(1 - p), and at most `whole`.
fn partial_hazard(whole: f32, p: f32) -> f32 {
    return min(whole, p * inverseSqrt(max(1.0 - p, 1e-6)));
}

// What the tangent bound at t allows for one action's hazard, over e^(-t).
fn credit(t: f32, hazard: f32, slope: f32, bend: f32) -> f32 {
    let beyond: f32 = chance(max(hazard - t, 0.0));
    return slope * (min(t, hazard) + beyond) + bend * beyond * beyond;
}
