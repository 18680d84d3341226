//! An upper bound on revenue that is a sum over actions, and so is easy to maximise.

use super::ladder::Ladder;
use crate::lattice::Bounds;
use crate::solve::problem::Problem;

/// The levels `units[0]..=units[1]` of one action are worth at most the line between `worth[0]` and `worth[1]`.
#[derive(Debug, Clone, Copy)]
struct Piece {
    units: [u32; 2],
    worth: [f64; 2],
}

impl Piece {
    /// Its largest worth less `price` a unit, and the units there.
    fn best(&self, price: f64) -> (f64, u32) {
        let [first, last] = [0, 1].map(|end| (self.worth[end] - price * f64::from(self.units[end]), self.units[end]));
        if last.0 > first.0 { last } else { first }
    }
}

/// revenue(x) ≤ `constant` + Σ worth of action i at xᵢ, for every x in a box.
pub(crate) struct Separable<'a> {
    problem: &'a Problem<'a>,
    constant: f64,
    offsets: Vec<usize>,
    pieces: Vec<Piece>,
}

/// The maximum of a [`Separable`] less the cost.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Peak {
    pub value: f64,
    /// The factor on costs at which it was found: 1 plus the budget's Lagrange multiplier.
    factor: f64,
}

impl<'a> Separable<'a> {
    /// The tangent bound with the sum `worth[column]` at each knot of the ladder, as f32 gave them.
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        ladder: &Ladder,
        bounds: &Bounds,
        constant: f64,
        worth: &[f64],
    ) -> Self {
        let (up, down) = (1.0 + problem.rounding, 1.0 - problem.rounding);
        let mut bound =
            Self { problem, constant: constant + problem.rounding * constant.abs(), offsets: vec![0], pieces: vec![] };
        for (action, (&low, &high)) in bounds.low().iter().zip(bounds.high()).enumerate() {
            let columns = ladder.columns(action);
            let knot = |column| f64::from(ladder.knot(column));
            for column in ladder.column(action, low)..=ladder.column(action, high) {
                let units = ladder.knot(column);
                if units >= low {
                    bound.pieces.push(Piece { units: [units; 2], worth: [worth[column] * up; 2] });
                }
                let next = column + 1;
                if next == columns.end || (units + 1).max(low) > (ladder.knot(next) - 1).min(high) {
                    continue;
                }
                // Between knots the worth never passes the next knot's. Where it is concave, it also
                // stays under the secants on either side.
                let units = [(units + 1).max(low), (ladder.knot(next) - 1).min(high)];
                let line = |from: usize, slope: f64| Piece {
                    units,
                    worth: units.map(|units| worth[from] * up + slope * (f64::from(units) - knot(from))),
                };
                let secant = |from: usize, outer: usize| {
                    line(from, (worth[from] * up - worth[outer] * down) / (knot(from) - knot(outer)))
                };
                let concave = problem.campaign.reach(action).response.has_concave_hazard();
                let left = (concave && column > columns.start).then(|| secant(column, column - 1));
                let right = (concave && next + 1 < columns.end).then(|| secant(next, next + 1));
                let price = problem.costs[action]
                    * if problem.budget.is_finite() { slope_factor(problem, ladder, action, worth) } else { 1.0 };
                let lines = [Some(line(next, 0.0)), left, right].into_iter().flatten();
                bound.pieces.extend(lines.min_by(|a, b| a.best(price).0.total_cmp(&b.best(price).0)));
            }
            bound.offsets.push(bound.pieces.len());
        }
        bound
    }

    /// The bound with `worth[i][k]` for action i at level `low[i] + k`, taken as it is.
    pub(crate) fn by_level(problem: &'a Problem<'a>, low: &[u32], constant: f64, worth: &[Vec<f64>]) -> Self {
        let mut bound = Self { problem, constant, offsets: vec![0], pieces: vec![] };
        for (&low, worth) in low.iter().zip(worth) {
            bound
                .pieces
                .extend((low..).zip(worth).map(|(units, &worth)| Piece { units: [units; 2], worth: [worth; 2] }));
            bound.offsets.push(bound.pieces.len());
        }
        bound
    }

    fn pieces(&self, action: usize) -> &[Piece] {
        &self.pieces[self.offsets[action]..self.offsets[action + 1]]
    }

    fn best(&self, action: usize, factor: f64) -> (f64, u32) {
        let price = factor * self.problem.costs[action];
        self.pieces(action)
            .iter()
            .map(|piece| piece.best(price))
            .fold((f64::MIN, 0), |a, b| if b.0 > a.0 { b } else { a })
    }

    /// At least the maximum of revenue − `share` × cost over the plans of the box within the budget.
    pub(crate) fn peak(&self, share: f64) -> Peak {
        let budget = self.problem.budget;
        let mut lowest = Peak { value: f64::INFINITY, factor: share };
        // Every multiplier gives a bound, and the lowest is where the best response just fits.
        smallest_multiplier(|multiplier| {
            let (mut value, mut cost) = (self.constant + if multiplier > 0.0 { multiplier * budget } else { 0.0 }, 0.0);
            for action in 0..self.problem.actions() {
                let (gain, units) = self.best(action, share + multiplier);
                (value, cost) = (value + gain, cost + f64::from(units) * self.problem.costs[action]);
            }
            if value < lowest.value {
                lowest = Peak { value, factor: share + multiplier };
            }
            cost <= budget
        });
        lowest
    }

    /// The smallest box outside which the bound on profit is at most `threshold`, which must be below
    /// `peak`, and the largest bound outside it.
    pub(crate) fn above(&self, peak: Peak, threshold: f64) -> (Option<Bounds>, f64) {
        let (mut low, mut high, mut outside) = (vec![], vec![], f64::MIN);
        for action in 0..self.problem.actions() {
            let (others, price) =
                (peak.value - self.best(action, peak.factor).0, peak.factor * self.problem.costs[action]);
            let (mut first, mut last) = (u32::MAX, 0);
            for piece in self.pieces(action) {
                match others + piece.best(price).0 {
                    bound if bound > threshold => (first, last) = (first.min(piece.units[0]), piece.units[1]),
                    bound => outside = outside.max(bound),
                }
            }
            low.push(first);
            high.push(last);
        }
        (Bounds::new(low, high), outside)
    }
}

/// A guess at the factor on costs under a budget: an action's slope at its densest knots, which lie
/// around the best plan, over its cost.
fn slope_factor(problem: &Problem<'_>, ladder: &Ladder, action: usize, worth: &[f64]) -> f64 {
    let columns = ladder.columns(action);
    let width = |column: usize| ladder.knot(column + 1) - ladder.knot(column);
    let dense: Vec<_> = (columns.start..columns.end - 1).filter(|&column| width(column) == 1).collect();
    let slope = dense.get(dense.len() / 2).map_or(0.0, |&column| worth[column + 1] - worth[column]);
    (slope / problem.costs[action].max(f64::MIN_POSITIVE)).clamp(1.0, 1e12)
}

/// About the smallest multiplier ≥ 0 that `fits`, which must hold for all larger ones if for any.
pub(crate) fn smallest_multiplier(mut fits: impl FnMut(f64) -> bool) -> f64 {
    if fits(0.0) {
        return 0.0;
    }
    let (mut low, mut high) = (0.0, 1.0);
    while !fits(high) && high < 1e30 {
        (low, high) = (high, 4.0 * high);
    }
    for _ in 0..20 {
        let middle = (low + high) / 2.0;
        if fits(middle) { high = middle } else { low = middle }
    }
    high
}
