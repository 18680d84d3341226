//! How much work goes in one submission, so that it takes about 100 ms on whatever device.
//! Windows resets a GPU that is busy for 2 s.

use std::time::Duration;

pub(super) const TARGET: Duration = Duration::from_millis(100);

/// The units of work, roughly memory accesses, that one submission may hold.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace(f64);

impl Default for Pace {
    /// Little enough for the slowest device.
    fn default() -> Self {
        Self(f64::from(1 << 20))
    }
}

impl Pace {
    pub(super) fn work(self) -> f64 {
        self.0
    }

    /// Learns from a submission of `work` units. It slows down at once, and speeds up by at most 8×.
    pub(super) fn observe(&mut self, work: f64, took: Duration) {
        let suggested = work * TARGET.as_secs_f64() / took.as_secs_f64().max(1e-6);
        // The time of a small submission is mostly latency, which says nothing against a large one.
        self.0 = if took > TARGET { suggested.max(1024.0) } else { suggested.min(8.0 * work).max(self.0) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn submissions_settle_at_the_target_on_fast_and_slow_devices() {
        for rate in [1e6, 1e8, 1e12] {
            let (mut pace, mut took) = (Pace::default(), Duration::ZERO);
            for _ in 0..12 {
                took = Duration::from_secs_f64(2e-4 + pace.work() / rate);
                assert!(took < Duration::from_secs(2));
                pace.observe(pace.work(), took);
            }
            approx::assert_relative_eq!(took.as_secs_f64(), 0.1, max_relative = 0.05);
        }
    }
}
