//! How much work goes in one submission, so that it takes about 100 ms on whatever device.
//! Windows resets a GPU that is busy for 2 s.

use std::time::Duration;

pub(super) const TARGET: Duration = Duration::from_millis(100);

/// Little enough for the slowest device, and the least that a slow submission can bring it down to.
const FIRST_WORK: f64 = (1 << 20) as f64;
const LEAST_WORK: f64 = 1024.0;

/// The most by which one submission's work may exceed that of an earlier one.
const GROWTH: f64 = 8.0;

/// The units of one kernel's work, roughly memory accesses, that fill a submission.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace(f64);

impl Default for Pace {
    fn default() -> Self {
        Self(FIRST_WORK)
    }
}

/// How long a submission ran.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lapse {
    pub at_most: Duration,
    /// Whether the host saw it end. If not, it may have been much shorter.
    pub is_close: bool,
}

impl Pace {
    pub(super) fn work(self) -> f64 {
        self.0
    }

    /// Learns from a submission of which this kernel's `work` units were thought to be the part `share`.
    pub(super) fn observe(&mut self, work: f64, share: f64, lapse: Lapse) {
        let speed_up = TARGET.as_secs_f64() / lapse.at_most.as_secs_f64().max(1e-6);
        if speed_up >= 1.0 {
            // The time of a small submission is mostly latency, which says nothing against a large one.
            self.0 = self.0.max(work * speed_up.min(GROWTH));
        } else if lapse.is_close {
            self.0 = self.0.min(work / share * speed_up).max(LEAST_WORK);
        }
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
                pace.observe(pace.work(), 1.0, Lapse { at_most: took, is_close: true });
            }
            approx::assert_relative_eq!(took.as_secs_f64(), 0.1, max_relative = 0.05);
        }
    }

    #[test]
    fn a_busy_host_is_not_taken_for_a_slow_device() {
        let mut pace = Pace::default();
        pace.observe(FIRST_WORK, 1.0, Lapse { at_most: 50 * TARGET, is_close: false });
        assert_eq!(pace.work(), FIRST_WORK);
    }
}
