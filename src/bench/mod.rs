//! The same seeded work on one thread, on all threads and on each adapter, timed in turns.
//!
//! This module serves the `profitmax` binary and `benches/`. It is no part of the library's API.

mod case;
mod figures;
mod results;

pub use case::{Case, Measurement, Place, Work};
pub use results::Results;

use crate::backend::{Event, Observer};
use crate::{Adapter, Campaign, Graph, Result};
use results::ResultRow;

/// The adapter whose number is `name`, or else those that have it in their name; without a name, all.
pub fn adapters_named(name: Option<&str>) -> Result<Vec<Adapter>> {
    let all = crate::adapters();
    name.map_or_else(|| Ok(all.clone()), |name| crate::backend::named(&all, name))
}

/// What to measure.
pub struct Benchmark {
    /// The kinds of work.
    pub work: Vec<Work>,
    /// Takes the place of their own in the kinds of work that solve one.
    pub campaign: Option<Campaign>,
    /// Where to run them. Speed-ups are against the first.
    pub places: Vec<Place>,
    /// The sets, or simulations, of each run. By default about as many as take a tenth of a second on one thread.
    pub samples: Option<u64>,
    /// The timed runs, after one that warms up.
    pub repeats: usize,
    /// Selects the samples.
    pub seed: u64,
    /// Is told of progress.
    pub observer: Observer,
}

impl Benchmark {
    /// Runs it all. A place that fails is reported in its row, and the others go on.
    pub fn run(&self, graph: &Graph) -> Result<Results> {
        let mut rows = vec![];
        for (number, &work) in self.work.iter().enumerate() {
            let (diffusion, own) = (work.diffusion(graph)?, work.campaign(graph)?);
            let campaign = self.campaign.as_ref().filter(|_| work.solves()).unwrap_or(&own);
            let places: Vec<_> = self.places.iter().filter(|place| work.runs_on(place)).collect();
            let mut cases: Vec<_> = (places.iter())
                .map(|place| {
                    Case::new(work, place, &diffusion, campaign, self.samples, self.seed).map(|case| (case, vec![]))
                })
                .collect();
            // In turns, so that a noisy moment hits all places alike.
            for repeat in 0..=self.repeats {
                let (done, total) = (number * (self.repeats + 1) + repeat, self.work.len() * (self.repeats + 1));
                (self.observer)(Event::Progress { task: work.name(), done: done as u64, total: total as u64 });
                for entry in &mut cases {
                    let Ok((case, runs)) = entry else { continue };
                    match case.run(repeat == 0) {
                        Ok(run) => runs.push(run),
                        Err(error) => *entry = Err(error),
                    }
                }
            }
            let outcomes: Vec<_> =
                cases.into_iter().map(|entry| entry.map(|(mut case, runs)| (case.usage(), runs))).collect();
            let reference = outcomes.first().and_then(|outcome| outcome.as_ref().ok()).map(|(_, runs)| &runs[..]);
            rows.extend(
                places.iter().zip(&outcomes).map(|(place, outcome)| ResultRow::new(work, place, outcome, reference)),
            );
        }
        Ok(Results::new(graph, self, rows))
    }
}
