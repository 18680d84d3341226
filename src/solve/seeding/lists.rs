//! Several lists of seeds on the same sets.

use super::{Spread, SpreadVersus, without_repeats};
use crate::backend::Stoppable;
use crate::backend::job::Count;
use crate::backend::source::Span;
use crate::solve::call::Call;
use crate::solve::estimate::sequential::{self, Growing, Want};
use crate::solve::evaluate::{check_schedule, notice_of_stop};
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::running::{Allowance, Running};
use crate::solve::sample::LISTS_AT_A_TIME;
use crate::solve::solver::in_the_pool;
use crate::solve::stream::Stream;
use crate::solve::versus::SHARPNESS;
use crate::{Campaign, Estimator, Options, Result, Solver};

/// The most sets of one count.
const MOST_SETS: u64 = 1 << 32;

struct Shared<'a> {
    /// For a difference, the two lists and their union.
    lists: Vec<&'a [u32]>,
    is_difference: bool,
    /// For each list whether it covers a set, and in the place of a union the first less the second.
    running: Vec<Running>,
    sets: u64,
}

impl Growing for Shared<'_> {
    fn extend(&mut self, call: &mut Call<'_>, count: u64) -> Stoppable<()> {
        let end = self.sets + count;
        call.engine.context.watch.task = format!("estimating on {end} sets");
        while self.sets < end {
            let span = Span { sets: self.sets..end.min(self.sets + MOST_SETS), ..Stream::Lists.first(0, false) };
            let shares =
                self.lists.chunks(LISTS_AT_A_TIME).map(|lists| call.engine.count(&span, Count::Covered(lists)));
            let shares = shares.collect::<Stoppable<Vec<_>>>()?.concat();
            for (place, running) in self.running.iter_mut().enumerate() {
                let means = match shares[..] {
                    [own, other, either] if self.is_difference && place == 2 => {
                        [own - other, 2.0 * either - own - other]
                    }
                    _ => [shares[place]; 2],
                };
                running.add(Moments::new(&means, span.len()), f64::EPSILON);
            }
            self.sets = span.sets.end;
        }
        Ok(())
    }

    fn outlook(&self, call: &Call<'_>) -> (f64, u64) {
        (Call::MEMBER_COST * call.engine.context.source.typical_size as f64, call.most_interval_sets())
    }
}

impl Solver {
    /// Estimates the spread of each list of seeds, all on the same sets. Their intervals hold together.
    ///
    /// An adaptive sample grows until each half-width is within `precision` of the largest spread. Under Monte Carlo each list
    /// is simulated in the same worlds.
    ///
    /// ```
    /// use profitmax::{Diffusion, Graph, Model, Options, Solver, Weights};
    ///
    /// let chain = Graph::from_arcs(3, [(0, 1), (1, 2)])?;
    /// let mut solver = Solver::new(&Diffusion::new(&chain, Model::IndependentCascade, Weights::Constant(0.5))?);
    /// let each = solver.spreads(&[[0], [1], [2]], &Options::default())?;
    /// assert!(each.iter().zip([1.75, 1.5, 1.0]).all(|(own, exact)| own.low <= exact && exact <= own.high));
    ///
    /// let versus = solver.spread_versus(&[0], &[1], &Options::default())?.versus.expect("it was asked for");
    /// assert!(versus.difference_low <= 0.25 && 0.25 <= versus.difference_high);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn spreads(&mut self, lists: &[impl AsRef<[u32]>], options: &Options) -> Result<Vec<Spread>> {
        let (nodes, start) = (self.workspace.diffusion().node_count(), std::time::Instant::now());
        let lists = lists.iter().map(|seeds| without_repeats(nodes, seeds.as_ref())).collect::<Result<Vec<_>>>()?;
        if options.estimator != Estimator::MonteCarlo && !lists.is_empty() {
            return self.on_shared_sets(&lists, false, options);
        }
        let options = Options { confidence: 1.0 - (1.0 - options.confidence) / lists.len() as f64, ..options.clone() };
        lists.iter().map(|seeds| self.spread(seeds, &options.since(start))).collect()
    }

    /// The spread of `seeds`, with what they influence beyond `other` on the same sets, or under Monte Carlo in the same worlds.
    ///
    /// An adaptive sample grows until the difference's half-width is 0.4 × `precision` of the larger spread.
    pub fn spread_versus(&mut self, seeds: &[u32], other: &[u32], options: &Options) -> Result<Spread> {
        let (nodes, start) = (self.workspace.diffusion().node_count(), std::time::Instant::now());
        let lists = [without_repeats(nodes, seeds)?, without_repeats(nodes, other)?, [seeds, other].concat()];
        if options.estimator != Estimator::MonteCarlo {
            return Ok(self.on_shared_sets(&lists, true, options)?.swap_remove(0));
        }
        let mut campaign = Campaign::numbered(nodes);
        for (name, seeds) in ["own", "other"].into_iter().zip(&lists) {
            campaign.add_action(name, 0.0, &super::certain(), seeds.iter().map(|&node| (node, 1.0)))?;
        }
        let options = Options { confidence: (1.0 + options.confidence) / 2.0, ..options.clone() };
        let (spread, own) =
            (self.spread(seeds, &options)?, self.versus(&campaign, &[1, 0], &[0, 1], &options.since(start))?);
        let versus = SpreadVersus {
            spread: own.profit,
            difference: own.difference,
            difference_low: own.difference_low,
            difference_high: own.difference_high,
        };
        Ok(Spread { versus: Some(versus), ..spread })
    }

    fn on_shared_sets(&mut self, lists: &[Vec<u32>], is_difference: bool, options: &Options) -> Result<Vec<Spread>> {
        check_schedule(options)?;
        // Roots are drawn only among the nodes that some list can reach.
        let (campaign, _) = self.campaign_of(&lists.concat())?;
        in_the_pool(|| {
            let problem = Problem::new(self.workspace.diffusion(), &campaign, 1.0);
            let mut call = Call::new(&mut self.workspace, &problem, options)?;
            let allowance = Allowance {
                failure: (1.0 - options.confidence) / lists.len() as f64,
                fixed: sequential::fixed_size(options),
            };
            let (running, first) = (vec![Running::default(); lists.len()], call.first_sets());
            let mut shared =
                Shared { lists: lists.iter().map(Vec::as_slice).collect(), is_difference, running, sets: 0 };
            let ((intervals, sets), cut_short) =
                sequential::grow(&mut call, (&mut shared, first), allowance, |shared| {
                    let interval = |(place, running): (usize, &Running)| {
                        let (range, sharpness) =
                            if is_difference && place == 2 { (2.0, SHARPNESS) } else { (1.0, 1.0) };
                        let slack =
                            if lists[place].is_empty() { 0.0 } else { running.slack(range, allowance, f64::EPSILON) };
                        [running.moments.mean, slack, slack / sharpness].map(|share| problem.value * share)
                    };
                    let intervals = Vec::from_iter(shared.running.iter().enumerate().map(interval));
                    let largest = |part: usize| intervals.iter().map(|own| own[part]).fold(0.0, f64::max);
                    let want = Want::of(largest(2), options.precision * largest(0));
                    ((intervals, shared.sets), want)
                })?;
            notice_of_stop(options, cut_short, sets);
            let ((backend, device), samples, seconds) = (call.engine.place(), call.samples(), call.seconds());
            let versus = is_difference.then(|| {
                let ([spread, ..], [difference, slack, _]) = (intervals[1], intervals[2]);
                SpreadVersus {
                    spread,
                    difference,
                    difference_low: difference - slack,
                    difference_high: difference + slack,
                }
            });
            let spread = |(seeds, &[mean, slack, _]): (&Vec<u32>, &[f64; 3])| {
                // Seeds influence themselves.
                let [mean, low, high] =
                    [mean, mean - slack, mean + slack].map(|own| own.max(seeds.len() as f64).min(problem.value));
                let (seeds, device, estimator, seed) = (seeds.clone(), device.clone(), options.estimator, options.seed);
                Spread { seeds, mean, low, high, versus, cut_short, samples, estimator, backend, device, seed, seconds }
            };
            Ok(lists.iter().zip(&intervals).map(spread).collect())
        })
    }
}
