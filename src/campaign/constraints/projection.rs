//! The multipliers that project a fractional plan onto many limits at once, by dual coordinate ascent (Hildreth, 1957).

use super::Limit;

/// The passes over the rows visit about this many entries, and are at least and at most so many. The next step goes on
/// from where they end.
const VISITS: usize = 1 << 19;
const SWEEPS: [usize; 2] = [3, 24];

/// The most evaluations of a row in one pass.
const NEWTON_STEPS: usize = 12;

/// A row is met if it is off by at most this part of its slack, or that of what a share uses of it.
const TOLERANCE: f64 = 2e-4;
const SHARE_TOLERANCE: f64 = 0.01;

/// How far a multiplier may move, as a factor on the priced cost. The shares may be only a sample.
const TRUST: [f64; 2] = [1.0 - Projection::MOST_FALL as f64, 16.0];

/// Shares between 0 and 1, each of which falls in a line with the price of what it uses.
#[derive(Default)]
pub(crate) struct Projection {
    shares: Vec<Share>,
    /// A row, a share, and what all of that share uses of the row.
    entries: Vec<(u32, u32, f32)>,
}

#[derive(Clone, Copy)]
struct Share {
    /// Before it is held between 0 and 1.
    value: f32,
    per_price: f32,
    /// The shares that it stands for.
    count: f32,
}

impl Projection {
    /// The most that a priced cost falls, as a part of it.
    pub(crate) const MOST_FALL: f32 = 0.5;

    /// Adds `count` shares of this `value`, which falls by `per_price` for each rise of 1 in the price of their `usage`.
    pub(crate) fn push(&mut self, value: f32, per_price: f32, count: f32, usage: &[(u32, f32)]) {
        let share = self.shares.len() as u32;
        self.shares.push(Share { value, per_price, count });
        self.entries.extend(usage.iter().filter(|own| own.1 != 0.0).map(|&(row, usage)| (row, share, usage)));
    }

    pub(crate) fn append(&mut self, other: Self) {
        let first = self.shares.len() as u32;
        self.shares.extend(other.shares);
        self.entries.extend(other.entries.into_iter().map(|(row, share, usage)| (row, first + share, usage)));
    }

    /// Moves the multipliers until each row that has one just keeps to its `slack`. At those given, the rows are `used` so.
    pub(crate) fn solve(mut self, limits: &[Limit], slack: &[f64], mut used: Vec<f64>, multipliers: &mut [f64]) {
        let (shares, start, mut rows) = (&mut self.shares, multipliers.to_vec(), vec![vec![]; limits.len()]);
        self.entries.iter().for_each(|&(row, share, usage)| rows[row as usize].push((share, usage)));
        for (used, entries) in used.iter_mut().zip(&rows) {
            *used -= usage_after(shares, entries, 0.0).0;
        }
        for _ in 0..(VISITS / self.entries.len().max(1)).clamp(SWEEPS[0], SWEEPS[1]) {
            let mut is_settled = true;
            for (row, (limit, entries)) in limits.iter().zip(&rows).enumerate() {
                let [mut low, mut high] = TRUST.map(|factor| limit.scaled_multiplier(start[row], factor));
                let (before, mut trial, mut is_tried) = (multipliers[row], multipliers[row], [false; 2]);
                let tolerance = (TOLERANCE * slack[row]).max(SHARE_TOLERANCE * least_usage(entries));
                for _ in 0..NEWTON_STEPS {
                    let (usage, slope) = usage_after(shares, entries, (trial - before) as f32);
                    let excess = used[row] + usage - slack[row];
                    *if excess > 0.0 { &mut low } else { &mut high } = trial;
                    is_tried[usize::from(excess <= 0.0)] = true;
                    if excess.abs() <= tolerance || low >= high {
                        break;
                    }
                    trial = match trial + excess / slope {
                        next if low < next && next < high => next,
                        _ if !is_tried[0] => low,
                        _ if !is_tried[1] => high,
                        _ => (low + high) / 2.0,
                    };
                }
                if trial != before {
                    for &(share, usage) in entries {
                        let share = &mut shares[share as usize];
                        share.value -= share.per_price * usage * (trial - before) as f32;
                    }
                    (multipliers[row], is_settled) = (trial, false);
                }
            }
            if is_settled {
                break;
            }
        }
    }
}

/// About the least that a share uses of a row, or 0.
fn least_usage(entries: &[(u32, f32)]) -> f64 {
    entries.iter().take(8).map(|own| f64::from(own.1.abs())).reduce(f64::min).unwrap_or(0.0)
}

/// What the shares use of a row once its multiplier has risen by `rise`, and how fast that then falls.
fn usage_after(shares: &[Share], entries: &[(u32, f32)], rise: f32) -> (f64, f64) {
    entries.iter().fold((0.0, 0.0), |(sum, slope), &(share, usage)| {
        let Share { value, per_price, count } = shares[share as usize];
        let value = value - per_price * usage * rise;
        let own_slope = if (0.0..=1.0).contains(&value) { count * per_price * usage * usage } else { 0.0 };
        (sum + f64::from(count * usage * value.clamp(0.0, 1.0)), slope + f64::from(own_slope))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_limits_get_the_multipliers_of_a_hand_calculation() {
        // Three shares of 0.9. All may sum to 1.2, the first to 0.2 by itself, and the last is far from its own limit.
        let mut projection = Projection::default();
        for usage in [&[(0, 1.0), (1, 1.0)][..], &[(0, 1.0)], &[(0, 1.0), (2, 1.0)]] {
            projection.push(0.9, 1.0, 1.0, usage);
        }
        let (slack, mut multipliers) = ([1.2, 0.2, 0.8], [0.0; 3]);
        projection.solve(&slack.map(Limit::on_cost), &slack, vec![2.7, 0.9, 0.9], &mut multipliers);
        approx::assert_abs_diff_eq!(multipliers[..], [0.4, 0.3, 0.0][..], epsilon = 0.02);
    }
}
