//! Where the time of a run went, by phase and by pass or kernel.

use super::TextTable;
use super::number::{count, fixed};
use crate::Event;
use std::fmt;
use std::time::Instant;

/// Adds up the [`Event::Spent`] of a run. It prints as a table whose times add up to the time since it was made.
///
/// ```
/// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Profile, Weights};
/// use std::sync::{Arc, Mutex};
///
/// let graph = Graph::from_arcs(3, [(0, 1), (1, 2)])?;
/// let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.5))?;
/// let (profile, mut options) = (Arc::new(Mutex::new(Profile::new("solving"))), Options::default());
/// let shared = profile.clone();
/// options.observer = Some(Arc::new(move |event| shared.lock().unwrap().record(event)));
/// profitmax::solve(&diffusion, &Campaign::try_paper(&graph)?, &options)?;
/// assert!(profile.lock().unwrap().to_string().contains("total"));
/// # Ok::<(), profitmax::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Profile {
    phases: Vec<Phase>,
}

#[derive(Debug, Clone)]
struct Phase {
    name: String,
    start: Instant,
    parts: Vec<Part>,
}

#[derive(Debug, Clone, Default)]
struct Part {
    name: String,
    seconds: f64,
    calls: u64,
}

impl Profile {
    /// Starts the clock, in a phase of this name.
    pub fn new(phase: &str) -> Self {
        let mut profile = Self { phases: vec![] };
        profile.begin(phase);
        profile
    }

    /// Ends the present phase, and starts another.
    pub fn begin(&mut self, phase: &str) {
        self.phases.push(Phase { name: phase.into(), start: Instant::now(), parts: vec![] });
    }

    /// Counts an event that tells of time, and passes over any other.
    pub fn record(&mut self, event: Event<'_>) {
        let (Event::Spent { part, seconds, calls }, Some(Phase { parts, .. })) = (event, self.phases.last_mut()) else {
            return;
        };
        let place = parts.iter().position(|known| known.name == part).unwrap_or_else(|| {
            parts.push(Part { name: part.into(), ..Part::default() });
            parts.len() - 1
        });
        let sum = &mut parts[place];
        (sum.seconds, sum.calls) = (sum.seconds + seconds, sum.calls + calls);
    }

    fn table(&self, end: Instant) -> TextTable {
        let total = (end - self.phases[0].start).as_secs_f64();
        let mut table = TextTable::new(["phase", "part", "ms", "share", "calls"], 2);
        let mut row = |phase: &str, Part { name, seconds, calls }: Part| {
            let share = format!("{:.1}%", 100.0 * seconds / total);
            let calls = if calls == 0 { String::new() } else { count(calls) };
            table.push([phase.into(), name, fixed(1e3 * seconds, 1), share, calls]);
        };
        let ends = self.phases[1..].iter().map(|next| next.start).chain([end]);
        for (phase, end) in self.phases.iter().zip(ends) {
            let mut parts = phase.parts.clone();
            parts.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
            let seconds = (end - phase.start).as_secs_f64() - parts.iter().map(|part| part.seconds).sum::<f64>();
            let (name, calls) = if parts.is_empty() { ("", 1) } else { ("the rest, on the host", 0) };
            parts.push(Part { name: name.into(), seconds: seconds.max(0.0), calls });
            parts.into_iter().for_each(|part| row(&phase.name, part));
        }
        row("total", Part { seconds: total, ..Part::default() });
        table
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table(Instant::now()).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn parts_are_summed_and_the_rest_fills_their_phase() {
        let mut profile = Profile::new("reading");
        profile.begin("solving");
        let start = profile.phases[0].start;
        profile.phases[1].start = start + Duration::from_millis(100);
        for (part, seconds, calls) in [("steps", 0.1, 1), ("kernel walk", 0.2, 3), ("kernel walk", 0.3, 4)] {
            profile.record(Event::Spent { part, seconds, calls });
            profile.record(Event::Notice("no time"));
        }
        let table = "\
phase    part                        ms   share  calls
reading                           100.0   10.0%      1
solving  kernel walk              500.0   50.0%      7
solving  steps                    100.0   10.0%      1
solving  the rest, on the host    300.0   30.0%
total                           1,000.0  100.0%
";
        assert_eq!(profile.table(start + Duration::from_secs(1)).to_string(), table);
    }
}
