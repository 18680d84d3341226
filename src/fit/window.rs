//! What a history says of word of mouth within one window: who may have caused each adoption, and each arc's exposure.

use super::layout::Layout;
use super::random::{Random, gamma};
use super::rows::{CHUNK, Rows, by_chunk, listed};

/// The bins of the histogram of delays.
pub(super) const BINS: usize = 6;

/// Their edges, as shares of the window.
pub(super) const EDGES: [f64; BINS + 1] = [0.0, 0.03125, 0.0625, 0.125, 0.25, 0.5, 1.0];

/// How much of each bin has passed after a delay, which is a share of the window.
pub(super) fn passed(delay: f64) -> [f64; BINS] {
    std::array::from_fn(|bin| ((delay - EDGES[bin]) / (EDGES[bin + 1] - EDGES[bin])).clamp(0.0, 1.0))
}

/// The bin of such a delay.
pub(super) fn bin(delay: f64) -> Option<u8> {
    EDGES[1..].iter().position(|&edge| delay <= edge).map(|bin| bin as u8)
}

/// The density of the delay in each bin of a window of this length, given the bins' shares.
pub(super) fn densities(length: f64, shares: &[f64; BINS]) -> [f64; BINS] {
    std::array::from_fn(|bin| shares[bin] / (length * (EDGES[bin + 1] - EDGES[bin])))
}

/// The number of trials that each of `exposures` comes to, given the bins' shares.
pub(super) fn weighed(exposures: &[[f32; BINS]], shares: &[f64; BINS]) -> Vec<f32> {
    let shares = shares.map(|share| share as f32);
    listed(exposures.len(), |index| (0..BINS).map(|bin| exposures[index][bin] * shares[bin]).sum())
}

/// The sum in each bin of `exposures` times their `hazard`.
pub(super) fn bin_sums(exposures: &[[f32; BINS]], hazard: impl Fn(usize) -> f32 + Sync + Send) -> [f64; BINS] {
    let parts = by_chunk(exposures.len(), CHUNK, |chunk| {
        chunk.fold([0.0f32; BINS], |sums, index| {
            let hazard = hazard(index);
            std::array::from_fn(|bin| sums[bin] + hazard * exposures[index][bin])
        })
    });
    std::array::from_fn(|bin| parts.iter().map(|sums| f64::from(sums[bin])).sum())
}

/// Draws the bins' shares. Their prior is uniform. Its one adoption in each bin comes with the exposure that one has on
/// average, which keeps a bin that the log never reaches from taking all.
pub(super) fn draw_delays(shares: &mut [f64; BINS], counts: &[u32; BINS], exposures: [f64; BINS], random: &mut Random) {
    let usual: f64 = exposures.iter().zip(*shares).map(|(exposure, share)| exposure * share).sum();
    let prior = BINS as f64 * usual.max(1e-30) / f64::from(counts.iter().sum::<u32>() + 1);
    let rates: [f64; BINS] =
        std::array::from_fn(|bin| gamma(1.0 + f64::from(counts[bin]), random) / (prior + exposures[bin]));
    *shares = rates.map(|rate| rate / rates.iter().sum::<f64>());
}

/// An arc whose source adopted at most a window before its target.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidate {
    pub shared: u32,
    pub bin: u8,
}

pub(super) struct Window {
    length: f64,
    /// Those of each contested adoption.
    pub candidates: Rows<Candidate>,
    /// How many times each bin of delays has passed while a plain arc out of each node was exposed.
    pub plain_exposures: Vec<[f32; BINS]>,
    /// The same for each shared arc.
    pub shared_exposures: Vec<[f32; BINS]>,
}

impl Window {
    pub fn new(layout: &Layout, length: f64) -> Self {
        let history = &layout.history;
        let passed = |from: u32, to: f64| passed((to - history.times[from as usize]) / length);
        let mut by_node = vec![[0.0; BINS]; layout.node_count()];
        for (&node, adoption) in history.nodes.iter().zip(0..) {
            let whole = passed(adoption, history.end_after(adoption));
            by_node[node as usize].iter_mut().zip(whole).for_each(|(sum, part)| *sum += part);
        }
        let shared_exposures = listed(layout.shared.len(), |shared| {
            let mut sums = by_node[layout.shared[shared].source as usize];
            for pair in layout.pairs.row(shared) {
                let whole = passed(pair.source, history.end_after(pair.source));
                let exposed = passed(pair.source, history.times[pair.target as usize]);
                (0..BINS).for_each(|bin| sums[bin] -= whole[bin] - exposed[bin]);
            }
            sums.map(|sum| sum.max(0.0) as f32)
        });
        let mut contest = vec![0; history.len()];
        layout.contested.iter().zip(0..).for_each(|(&adoption, index)| contest[adoption as usize] = index);
        let contest = &contest;
        let candidates = (0..layout.shared.len()).flat_map(|shared| {
            layout.pairs.row(shared).iter().filter(|pair| pair.source < pair.target).filter_map(move |pair| {
                let delay = (history.times[pair.target as usize] - history.times[pair.source as usize]) / length;
                Some((contest[pair.target as usize], Candidate { shared: shared as u32, bin: bin(delay)? }))
            })
        });
        Self {
            length,
            candidates: Rows::group(layout.contested.len(), candidates),
            plain_exposures: by_node.iter().map(|sums| sums.map(|sum| sum as f32)).collect(),
            shared_exposures,
        }
    }

    /// The density of the delay in each bin, given the bins' shares.
    pub fn densities(&self, shares: &[f64; BINS]) -> [f64; BINS] {
        densities(self.length, shares)
    }

    /// Each arc's exposure, given the bins' shares.
    pub fn trials(&self, shares: &[f64; BINS]) -> Trials {
        Trials { plain: weighed(&self.plain_exposures, shares), shared: weighed(&self.shared_exposures, shares) }
    }
}

/// The exposure of each arc: the number of trials that it has had, where one that was cut short counts in part.
#[derive(Clone, Default)]
pub(super) struct Trials {
    /// Those of each plain arc, by its source.
    pub plain: Vec<f32>,
    pub shared: Vec<f32>,
}
