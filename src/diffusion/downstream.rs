//! The nodes that influence can reach at all.

use super::tables::ModelTables;

/// The passes over the records that come before the exact search. On a social network they leave it little to do.
const PASSES: usize = 4;

impl ModelTables {
    /// For each real node, whether some world has a path to it from one of `sources`.
    pub(crate) fn downstream(&self, mut sources: Vec<bool>) -> Vec<bool> {
        let nodes = sources.len();
        sources.resize(self.records.len(), false);
        let (mut reached, mut open) = (sources, vec![]);
        // The tables list the arcs into each node. Those between nodes that are still unreached are turned around.
        let mut arcs = vec![];
        for pass in 0..=PASSES {
            for node in 0..reached.len() {
                let record = self.records[node];
                if reached[node] {
                    continue;
                }
                reached[node] = self.sources(record).any(|source| reached[source as usize]);
                match (pass == PASSES, reached[node]) {
                    (true, true) => open.push(node as u32),
                    (true, false) => arcs.extend(self.sources(record).map(|source| (source, node as u32))),
                    _ => {}
                }
            }
        }
        arcs.sort_unstable();
        while let Some(node) = open.pop() {
            let targets = arcs[arcs.partition_point(|arc| arc.0 < node)..].iter().take_while(|arc| arc.0 == node);
            open.extend(
                targets.map(|arc| arc.1).filter(|&target| !std::mem::replace(&mut reached[target as usize], true)),
            );
        }
        reached.truncate(nodes);
        reached
    }
}

#[cfg(test)]
mod tests {
    use crate::{Diffusion, Graph, Model, Weights};

    #[test]
    fn a_chain_is_followed_to_its_end_against_the_order_of_its_nodes() {
        // 40 → 39 → … → 0, and a hub with virtual nodes that only the nodes from 41 on feed.
        let arcs = (0..40).map(|node| (node + 1, node)).chain((42..300).map(|node| (node, 41)));
        let diffusion =
            Diffusion::new(&Graph::from_arcs(300, arcs).unwrap(), Model::default(), Weights::Constant(0.9)).unwrap();
        for (source, wanted) in [(30, (0..=30).collect::<Vec<_>>()), (299, vec![41, 299])] {
            let reached = diffusion.tables().unwrap().downstream((0..300).map(|node| node == source).collect());
            assert_eq!((0..300).filter(|&node| reached[node]).collect::<Vec<_>>(), wanted);
        }
    }

    #[test]
    fn a_source_that_is_only_an_alias_counts() {
        // The middle weight is the mean but for a part in 10¹⁰, so what is left of its own slot rounds to nothing.
        let arcs = (3..63).flat_map(|target| [(0, target, 1.0), (1, target, 5_999_999_999.0), (2, target, 3e9)]);
        let graph = Graph::from_weighted_arcs(63, arcs).unwrap();
        let diffusion = Diffusion::new(&graph, Model::LinearThreshold, Weights::Proportional).unwrap();
        let reached = diffusion.tables().unwrap().downstream((0..63).map(|node| node == 2).collect());
        assert!(reached[2..].iter().all(|&reached| reached));
    }
}
