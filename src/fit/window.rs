//! What a history says of word of mouth within one window: who may have caused each adoption, and each arc's exposure.

use super::layout::Layout;
use super::rows::{Rows, listed};

/// The bins of the histogram of delays.
pub(super) const BINS: usize = 6;

/// Their edges, as shares of the window.
pub(super) const EDGES: [f64; BINS + 1] = [0.0, 0.03125, 0.0625, 0.125, 0.25, 0.5, 1.0];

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
        let passed = |from: u32, to: f64| -> [f64; BINS] {
            let delay = (to - history.times[from as usize]) / length;
            std::array::from_fn(|bin| ((delay - EDGES[bin]) / (EDGES[bin + 1] - EDGES[bin])).clamp(0.0, 1.0))
        };
        let mut by_node = vec![[0.0; BINS]; layout.node_count()];
        for (&node, adoption) in history.nodes.iter().zip(0..) {
            by_node[node as usize].iter_mut().zip(passed(adoption, history.end)).for_each(|(sum, part)| *sum += part);
        }
        let shared_exposures = listed(layout.shared.len(), |shared| {
            let mut sums = by_node[layout.shared[shared].source as usize];
            for pair in layout.pairs.row(shared) {
                let whole = passed(pair.source, history.end);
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
                let bin = EDGES[1..].iter().position(|&edge| delay <= edge)?;
                Some((contest[pair.target as usize], Candidate { shared: shared as u32, bin: bin as u8 }))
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
        std::array::from_fn(|bin| shares[bin] / (self.length * (EDGES[bin + 1] - EDGES[bin])))
    }

    /// Each arc's exposure, given the bins' shares.
    pub fn trials(&self, shares: &[f64; BINS]) -> Trials {
        let shares = shares.map(|share| share as f32);
        let weighed = |exposures: &[[f32; BINS]]| {
            listed(exposures.len(), |index| (0..BINS).map(|bin| exposures[index][bin] * shares[bin]).sum())
        };
        Trials { plain: weighed(&self.plain_exposures), shared: weighed(&self.shared_exposures) }
    }
}

/// The exposure of each arc: the number of trials that it has had, where one that was cut short counts in part.
#[derive(Clone, Default)]
pub(super) struct Trials {
    /// Those of each plain arc, by its source.
    pub plain: Vec<f32>,
    pub shared: Vec<f32>,
}
