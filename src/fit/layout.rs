//! The arcs of a graph, arranged by what a history says of them.
//!
//! An arc is exposed while its source has adopted and its target has not. Most arcs are *plain*: their ends never
//! adopted in the same campaign, so their exposure is their source's, and they need no state of their own. The others
//! are *shared*. An arc whose source never adopted is neither.

use super::history::History;
use super::offers::{Prompt, Sends};
use super::rows::Rows;
use super::sparse::Sparse;
use crate::{Error, Graph, Result, memory};

/// The memory that a fit takes for each pair of adoptions along an arc, if no two are on the same arc.
const BYTES_A_PAIR: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct SharedArc {
    /// Its place among the graph's arcs.
    pub arc: u32,
    pub source: u32,
    pub target: u32,
}

/// The adoptions of an arc's ends in one campaign.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    pub source: u32,
    pub target: u32,
}

/// A shared arc as one of its ends sees it.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub shared: u32,
    pub neighbour: u32,
}

/// The arcs out of each node, or those into it.
pub(super) struct Side {
    /// The other end of each.
    pub plain: Sparse<u32>,
    pub shared: Sparse<Link>,
}

pub(super) struct Layout {
    pub history: History,
    /// In the graph's order.
    pub shared: Vec<SharedArc>,
    /// Those of each shared arc.
    pub pairs: Rows<Pair>,
    /// The later adoption of each of those.
    pub later: Sparse<u32>,
    pub outward: Side,
    pub inward: Side,
    /// For each adoption, the in-neighbours that adopted before it.
    pub earlier_sources: Sparse<u32>,
    /// For each adoption, the out-neighbours that adopted before it.
    pub earlier_targets: Sparse<u32>,
    /// The adoptions with an earlier source or a prompt. All others have an outside cause.
    pub contested: Vec<u32>,
    /// The earlier sources of each of those.
    pub contenders: Rows<u32>,
    /// The prompts of each of those.
    pub prompts: Rows<Prompt>,
    pub sends: Sends,
    /// Each node's adoptions, but for those that began a campaign.
    pub explained: Vec<u32>,
}

impl Layout {
    pub fn new(graph: &Graph, history: History) -> Result<Self> {
        let nodes = graph.node_count();
        let mut found = find_pairs(graph, &history)?;
        found.sort_unstable_by_key(|(arc, pair)| (*arc, pair.target));
        let by_arc = || found.chunk_by(|a, b| a.0 == b.0);
        let node = |adoption: u32| history.nodes[adoption as usize];
        let shared = by_arc().map(|run| run[0]);
        let shared = shared.map(|(arc, pair)| SharedArc { arc, source: node(pair.source), target: node(pair.target) });
        let shared = Vec::from_iter(shared);
        let pairs = by_arc().zip(0..).flat_map(|(run, index)| run.iter().map(move |&(_, pair)| (index, pair)));
        let later = Sparse::new(shared.len(), pairs.clone().map(|(arc, pair)| (arc, pair.source.max(pair.target))));
        let (later, pairs) = (later.sorted(), Rows::group(shared.len(), pairs));
        drop(found);

        let mut has_adopted = vec![false; nodes];
        history.nodes.iter().for_each(|&node| has_adopted[node as usize] = true);
        let mut is_plain = Vec::from_iter(graph.sources().iter().map(|&source| has_adopted[source as usize]));
        shared.iter().for_each(|shared| is_plain[shared.arc as usize] = false);
        let plain = (0..nodes as u32).flat_map(|target| {
            let arcs = graph.sources_of(target).iter().zip(&is_plain[graph.offsets()[target as usize] as usize..]);
            arcs.filter(|arc| *arc.1).map(move |(&source, _)| (source, target))
        });
        let side = |ends: fn(u32, u32) -> (u32, u32)| {
            let link = |(arc, shared): (&SharedArc, u32)| {
                let (node, neighbour) = ends(arc.source, arc.target);
                (node, Link { shared, neighbour })
            };
            Side {
                plain: Sparse::new(nodes, plain.clone().map(|(source, target)| ends(source, target))).sorted(),
                shared: Sparse::new(nodes, shared.iter().zip(0..).map(link)),
            }
        };
        let earlier = |ends: fn(&Pair) -> (u32, u32)| {
            let in_order = pairs.items.iter().map(ends).filter(|(first, second)| first < second);
            in_order.map(|(first, second)| (second, node(first)))
        };
        let (outward, inward) =
            rayon::join(|| side(|source, target| (source, target)), || side(|source, target| (target, source)));
        let mut contests = Vec::from_iter(earlier(|pair| (pair.source, pair.target)));
        let earlier_sources = Sparse::new(history.len(), contests.iter().copied()).sorted();
        let earlier_targets = Sparse::new(history.len(), earlier(|pair| (pair.target, pair.source))).sorted();
        contests.sort_unstable();
        let sends = Sends::new(&history);
        let mut contested =
            Vec::from_iter(contests.iter().map(|entry| entry.0).chain(sends.prompts.iter().map(|entry| entry.0)));
        contested.sort();
        contested.dedup();
        let (contenders, prompts) = (Rows::of_keys(&contested, &contests), Rows::of_keys(&contested, &sends.prompts));
        let mut explained = vec![0; nodes];
        history.explained().for_each(|adoption| explained[history.nodes[adoption] as usize] += 1);
        Ok(Self {
            history,
            shared,
            pairs,
            later,
            outward,
            inward,
            earlier_sources,
            earlier_targets,
            contested,
            contenders,
            prompts,
            sends,
            explained,
        })
    }

    pub fn node_count(&self) -> usize {
        self.inward.plain.rows()
    }
}

/// Every arc with the adoptions of its ends, for each campaign in which both adopted.
fn find_pairs(graph: &Graph, history: &History) -> Result<Vec<(u32, Pair)>> {
    let (mut adoption_of, mut pairs) = (vec![u32::MAX; graph.node_count()], vec![]);
    for adoptions in history.campaigns.iter().map(|campaign| campaign.adoptions.clone()) {
        adoptions.clone().for_each(|adoption| adoption_of[history.nodes[adoption] as usize] = adoption as u32);
        for target in adoptions.clone() {
            let (node, before) = (history.nodes[target], pairs.len());
            for (&source, arc) in graph.sources_of(node).iter().zip(graph.offsets()[node as usize]..) {
                let source = adoption_of[source as usize];
                if adoptions.contains(&(source as usize)) {
                    pairs.push((arc, Pair { source, target: target as u32 }));
                }
            }
            memory::require_growth(before * BYTES_A_PAIR / 2, pairs.len() * BYTES_A_PAIR / 2, || "the fit".into())?;
        }
        if pairs.len() > u32::MAX as usize {
            return Err(Error::input("neighbours adopt together over 4 billion times", "use fewer campaigns"));
        }
    }
    Ok(pairs)
}
