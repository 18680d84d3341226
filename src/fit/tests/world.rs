//! Synthetic logs with known weights. They come from the independent cascade itself, and not from the fitted model.

use crate::fit::random::{Random, gamma};
use crate::{AdoptionLog, Graph};
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How long a campaign is observed, and a window that holds all delays.
pub const END: f64 = 60.0;
pub const WINDOW: f64 = 10.0;

/// Most ties stay within a circle of this many nodes.
const CIRCLE: u32 = 20;

pub struct World {
    pub graph: Graph,
    /// `(target, weight)` of each node's arcs.
    pub arcs: Vec<Vec<(u32, f64)>>,
    /// Each node's chance of adopting by itself.
    pub baselines: Vec<f64>,
    /// Whether each campaign appeals to some circles far more than to others.
    pub has_taste: bool,
    /// Whether most of a campaign's own adoptions follow a flight of advertising within days.
    pub has_bursts: bool,
    pub random: Random,
}

impl World {
    /// The weights vary by source and by arc, around `typical`.
    pub fn new(nodes: u32, typical: f64, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let mut tie = |node: u32| {
            let near = node / CIRCLE * CIRCLE + random.random_range(0..CIRCLE);
            (node, if random.random_bool(0.8) { near } else { random.random_range(0..nodes) })
        };
        let graph = Graph::from_edges(nodes as usize, (0..2 * nodes).map(|edge| tie(edge / 2))).unwrap();
        let mut effect = || gamma(3.0, &mut random) / 3.0;
        let mut arcs_from = |source| {
            let voice = effect();
            Vec::from_iter(graph.sources_of(source).iter().map(|&to| (to, (typical * voice * effect()).min(0.9))))
        };
        let arcs = (0..nodes).map(&mut arcs_from).collect();
        let baselines = (0..nodes).map(|_| 0.06 * effect()).collect();
        Self { graph, arcs, baselines, has_taste: false, has_bursts: false, random }
    }

    pub fn mean_weight(&self) -> f64 {
        self.arcs.iter().flatten().map(|arc| arc.1).sum::<f64>() / self.graph.arc_count() as f64
    }

    pub fn log(&mut self, campaigns: u32) -> AdoptionLog {
        let rows = self.rows(campaigns);
        AdoptionLog::new(&self.graph, rows).unwrap()
    }

    pub fn rows(&mut self, campaigns: u32) -> Vec<(u32, u32, f64)> {
        let mut rows = vec![];
        for campaign in 0..campaigns {
            rows.extend(self.campaign(&[]).into_iter().map(|(node, time)| (campaign, node, time)));
        }
        rows
    }

    /// `prompted` are nodes that adopt at these times if they have not before.
    pub fn campaign(&mut self, prompted: &[(u32, f64)]) -> Vec<(u32, f64)> {
        let Self { arcs, baselines, random, .. } = self;
        let circles = 0..baselines.len().div_ceil(CIRCLE as usize);
        let appeals = Vec::from_iter(circles.map(|_| if self.has_taste { gamma(1.0, random) } else { 1.0 }));
        let flight = random.random_range(0.0..END - 5.0);
        // Positive floats are in the order of their bits.
        let mut coming = BinaryHeap::from_iter(prompted.iter().map(|&(node, time)| Reverse((time.to_bits(), node))));
        for (node, baseline) in (0..).zip(baselines) {
            if random.random::<f64>() < *baseline * appeals[(node / CIRCLE) as usize] {
                let times = if self.has_bursts && random.random_bool(0.7) { flight..flight + 3.0 } else { 0.0..END };
                coming.push(Reverse((random.random_range(times).to_bits(), node)));
            }
        }
        let (mut has_adopted, mut adoptions) = (vec![false; arcs.len()], vec![]);
        while let Some(Reverse((bits, node))) = coming.pop() {
            let time = f64::from_bits(bits);
            if time > END || std::mem::replace(&mut has_adopted[node as usize], true) {
                continue;
            }
            adoptions.push((node, time));
            for &(target, weight) in &arcs[node as usize] {
                if random.random_bool(weight) {
                    let delay = (1.5 * random.sample::<f64, _>(Exp1)) % WINDOW;
                    coming.push(Reverse(((time + delay).to_bits(), target)));
                }
            }
        }
        adoptions
    }
}
