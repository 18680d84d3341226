//! What a history says of word of mouth within one window: who may have caused each adoption, and each arc's exposure.

use super::delays::{BINS, bin, densities, passed, weighed};
use super::layout::Layout;
use super::rows::{Rows, listed};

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
