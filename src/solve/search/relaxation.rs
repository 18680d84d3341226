//! A fractional plan that climbs towards the optimum of the relaxed problem.
//!
//! The tangent bound holds wherever it is anchored, and is tightest at that optimum. So nothing here
//! can make a bound wrong, only loose.

use crate::lattice::Bounds;
use crate::solve::problem::Problem;
use crate::solve::proof::ladder::Ladder;
use crate::solve::proof::separable::smallest_multiplier;

#[derive(Debug, Clone)]
pub(crate) struct Relaxation {
    /// The units of each action.
    pub position: Vec<f64>,
    /// The last move of each action.
    pub moves: Vec<f64>,
    /// The units that each action moves for each doubling or so of its gain over its price.
    paces: Vec<f64>,
}

/// How a pace changes when an action moves on in the same direction, and when it turns back.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StepSizes {
    pub first: f64,
    pub grow: f64,
    pub shrink: f64,
    pub least: f64,
    pub most: f64,
}

impl Relaxation {
    pub(crate) fn at(plan: &[u32], sizes: StepSizes) -> Self {
        Self {
            position: plan.iter().map(|&units| f64::from(units)).collect(),
            moves: vec![0.0; plan.len()],
            paces: vec![sizes.first; plan.len()],
        }
    }

    /// The nearest plan, whatever it costs.
    pub(crate) fn nearest(&self) -> Vec<u32> {
        self.position.iter().map(|units| units.round() as u32).collect()
    }

    /// Whether the last step moved no action by more than a trifle.
    pub(crate) fn is_settled(&self) -> bool {
        const TRIFLE: f64 = 0.02;
        const TRIFLE_PER_UNIT: f64 = 1.0 / 2000.0;
        self.moves.iter().zip(&self.position).all(|(step, units)| step.abs() < TRIFLE + units * TRIFLE_PER_UNIT)
    }

    /// Whether it lies where a ladder around `centre` has dense knots.
    pub(crate) fn is_near(&self, centre: &[u32]) -> bool {
        self.nearest().iter().zip(centre).all(|(units, &centre)| units.abs_diff(centre) <= 2 + centre / 64)
    }

    pub(crate) fn clamp(&mut self, bounds: &Bounds) {
        for (action, units) in self.position.iter_mut().enumerate() {
            *units = units.clamp(f64::from(bounds.low()[action]), f64::from(bounds.high()[action]));
        }
    }

    /// One step along the slopes of `worth`, which holds the tangent bound's sum for each column.
    /// Under a budget, prices rise until the step stays within it.
    pub(crate) fn advance(
        &mut self,
        problem: &Problem<'_>,
        ladder: &Ladder,
        bounds: &Bounds,
        worth: &[f64],
        sizes: StepSizes,
    ) {
        self.clamp(bounds);
        let moved = |action: usize, factor: f64| {
            let price = factor * problem.costs[action];
            let reach = self.paces[action] * (1.0 + self.position[action] / 2.0);
            slide(ladder, action, self.position[action], reach, |column| {
                let gain = (worth[column + 1] - worth[column]).max(0.0)
                    / f64::from(ladder.knot(column + 1) - ladder.knot(column));
                if gain + price > 0.0 { 2.0 * (gain - price) / (gain + price) } else { 0.0 }
            })
            .clamp(f64::from(bounds.low()[action]), f64::from(bounds.high()[action]))
        };
        let cost =
            |factor| (0..problem.actions()).map(|action| moved(action, factor) * problem.costs[action]).sum::<f64>();
        let factor = 1.0
            + smallest_multiplier(|multiplier| {
                problem.budget.is_infinite() || cost(1.0 + multiplier) <= problem.budget
            });
        let position: Vec<_> = (0..problem.actions()).map(|action| moved(action, factor)).collect();
        for (action, units) in position.iter().enumerate() {
            let step = units - self.position[action];
            let change = match step * self.moves[action] {
                turn if turn > 0.0 => sizes.grow,
                turn if turn < 0.0 => sizes.shrink,
                _ => 1.0,
            };
            self.paces[action] = (self.paces[action] * change).clamp(sizes.least, sizes.most);
            self.moves[action] = step;
        }
        self.position = position;
    }
}

/// Moves from `units` for `time`, at `speed(c)` between the knots of columns c and c + 1, and stops
/// at a knot where the speed turns against it.
fn slide(ladder: &Ladder, action: usize, mut units: f64, mut time: f64, speed: impl Fn(usize) -> f64) -> f64 {
    let (columns, start) = (ladder.columns(action), ladder.column(action, units as u32));
    let rises = start + 1 < columns.end && speed(start) > 0.0;
    let (mut up, mut down) = (start..columns.end - 1, (columns.start..(start + 1).min(columns.end - 1)).rev());
    while let Some(column) = if rises { up.next() } else { down.next() } {
        let distance = f64::from(ladder.knot(column + usize::from(rises))) - units;
        let needed = distance / speed(column);
        if distance == 0.0 {
            continue;
        } else if needed < 0.0 || !needed.is_finite() {
            break;
        } else if needed > time {
            return units + time * speed(column);
        }
        (units, time) = (f64::from(ladder.knot(column + usize::from(rises))), time - needed);
    }
    units
}
