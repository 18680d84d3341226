//! The nodes that are seeds with no marketing, as a keyed draw of each. `shaders/model.wgsl` is the twin.

use super::keyed::{Key, RESERVED, to_word};

/// Each node's chance, as a fraction of 2³².
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Baselines {
    nodes: u32,
    /// One for each node, or one for all.
    thresholds: Vec<u32>,
}

impl Baselines {
    pub(crate) fn new(chances: impl Iterator<Item = f64>) -> Self {
        let mut thresholds = Vec::from_iter(chances.map(to_word));
        let nodes = thresholds.len() as u32;
        if thresholds.iter().all(|&threshold| threshold == thresholds[0]) {
            thresholds = vec![thresholds[0]];
        }
        Self { nodes, thresholds }
    }

    /// That of a virtual node is 0.
    #[inline(always)]
    pub(crate) fn threshold(&self, node: u32) -> u32 {
        self.thresholds[(node as usize).min(self.thresholds.len() - 1)] * u32::from(node < self.nodes)
    }

    /// The random word of `node` in the sample `key`. It is below the largest threshold, so that a certain seed is
    /// always one.
    #[inline(always)]
    pub(crate) fn word(key: Key, node: u32) -> u32 {
        key.draw(node, RESERVED)[1].min(u32::MAX - 1)
    }

    pub(crate) fn is_seed(&self, key: Key, node: u32) -> bool {
        Self::word(key, node) < self.threshold(node)
    }
}
