//! Graphs from data in memory.

use super::{ArcBatch, Graph, IdList, Ids, Mirror, Orientation, build, check_size};
use crate::{Error, Result};
use rayon::prelude::*;
use std::fmt::Display;
use std::ops::Range;

impl Graph {
    /// Builds a graph of the nodes `0..nodes` from arcs `(source, target)`.
    ///
    /// Loops are dropped and repeats are one arc.
    pub fn from_arcs(nodes: usize, arcs: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let batches = gather(nodes, arcs.into_iter().map(|(source, target)| (source, target, None)))?;
        assemble(nodes, batches, false, Mirror::None)
    }

    /// Builds a graph from arcs `(source, target, weight)`, where a weight is a probability or a count.
    ///
    /// Loops are dropped. Repeats are one arc, whose weights combine as the model says.
    pub fn from_weighted_arcs(nodes: usize, arcs: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let batches = gather(nodes, arcs.into_iter().map(|(source, target, weight)| (source, target, Some(weight))))?;
        assemble(nodes, batches, true, Mirror::None)
    }

    /// As [`Self::from_arcs`] for undirected edges, each of which gives an arc both ways.
    pub fn from_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        let batches = gather(nodes, edges.into_iter().map(|(first, second)| (first, second, None)))?;
        assemble(nodes, batches, false, Mirror::All)
    }

    /// As [`Self::from_weighted_arcs`] for undirected edges. An edge that is listed both ways keeps each way's weight.
    pub fn from_weighted_edges(nodes: usize, edges: impl IntoIterator<Item = (u32, u32, f64)>) -> Result<Self> {
        let batches = gather(nodes, edges.into_iter().map(|(first, second, weight)| (first, second, Some(weight))))?;
        assemble(nodes, batches, true, Mirror::All)
    }

    /// Builds a graph from compressed sparse rows, as SciPy holds them, on all threads of the current rayon pool.
    ///
    /// Node u has arcs to `targets[offsets[u]..offsets[u + 1]]`, in any order, and `weights` has an entry for each
    /// target. Any integer type will do. Loops and repeats are as in [`Self::from_weighted_arcs`].
    ///
    /// ```
    /// let graph = profitmax::Graph::from_csr(&[0, 2, 3, 3], &[1, 2, 2], None)?;
    /// assert_eq!(graph.sources_of(2), [0, 1]);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn from_csr<O, T>(offsets: &[O], targets: &[T], weights: Option<&[f64]>) -> Result<Self>
    where
        O: Copy + Sync + TryInto<usize>,
        T: Copy + Sync + TryInto<u32> + Display,
    {
        let nodes = offsets.len().saturating_sub(1);
        check_node_count(nodes)?;
        let start = |offset: &O| (*offset).try_into().unwrap_or(usize::MAX);
        if start(&offsets[0]) != 0 || start(&offsets[nodes]) != targets.len() || !offsets.is_sorted_by_key(start) {
            let cause = format!("the offsets do not rise from 0 to the number of targets, {}", targets.len());
            return Err(Error::input(cause, "give where each node's targets start, and their number last"));
        }
        if let Some(weights) = weights.filter(|weights| weights.len() != targets.len()) {
            let cause = format!("there are {} weights for {} targets", weights.len(), targets.len());
            return Err(Error::input(cause, "give one weight for each target"));
        }
        let batches = gather_in_parallel(targets.len(), weights.is_some(), |arcs, batch| {
            let mut source = offsets.partition_point(|offset| start(offset) <= arcs.start) - 1;
            for arc in arcs {
                while start(&offsets[source + 1]) <= arc {
                    source += 1;
                }
                let target = targets[arc].try_into().map_err(|_| outside(nodes, source, targets[arc]))?;
                push(batch, nodes, (source as u32, target, weights.map(|weights| weights[arc])))?;
            }
            Ok(())
        })?;
        assemble(nodes, batches, weights.is_some(), Mirror::None)
    }

    /// Builds a graph from the `ends` of each of `rows` rows, on all threads. `weights` has an entry for each row.
    #[doc(hidden)]
    pub fn from_fn(
        nodes: usize,
        rows: usize,
        ends: impl Fn(usize) -> (u32, u32) + Sync,
        weights: Option<&[f64]>,
        directed: bool,
    ) -> Result<Self> {
        check_node_count(nodes)?;
        let batches = gather_in_parallel(rows, weights.is_some(), |mut rows, batch| {
            rows.try_for_each(|row| {
                let (source, target) = ends(row);
                push(batch, nodes, (source, target, weights.map(|weights| weights[row])))
            })
        })?;
        assemble(nodes, batches, weights.is_some(), if directed { Mirror::None } else { Mirror::All })
    }

    /// As [`Self::with_names`] for integers. Small ones in rising order are never spelled out.
    #[doc(hidden)]
    pub fn with_integer_names(self, ids: &[i64]) -> Result<Self> {
        let is_plain = ids.len() == self.node_count() && ids.is_sorted_by(|a, b| a < b);
        match ids.iter().map(|&id| u32::try_from(id).ok()).collect() {
            Some(numbers) if is_plain => Ok(Self { ids: Ids::numbers(numbers).into(), ..self }),
            _ => self.with_names(ids.iter().map(i64::to_string)),
        }
    }

    /// The ids of all nodes, if each is an integer in its plain spelling.
    #[doc(hidden)]
    pub fn integer_names(&self) -> Option<Vec<i64>> {
        let integer = |node| {
            let name = self.name(node);
            name.parse().ok().filter(|&id: &i64| itoa::Buffer::new().format(id) == name)
        };
        match &*self.ids {
            Ids::Range { first, count } => Some((0..*count).map(|node| (first + node).into()).collect()),
            Ids::Numbers(numbers) => Some(numbers.iter().map(|&id| id.into()).collect()),
            _ => (0..self.node_count() as u32).into_par_iter().map(integer).collect(),
        }
    }

    /// Gives each node an id, in node order. The nodes keep their numbers, and the ids must differ.
    ///
    /// ```
    /// let graph = profitmax::Graph::from_edges(2, [(0, 1)])?.with_names(["Bo", "Ann"])?;
    /// assert_eq!((graph.find("Ann"), &*graph.name(0)), (Some(1), "Bo"));
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn with_names(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let names: IdList = names.into_iter().collect();
        if names.len() != self.node_count() {
            let cause = format!("there are {} names for {} nodes", names.len(), self.node_count());
            return Err(Error::input(cause, "give one name for each node"));
        }
        Ok(Self { ids: Ids::in_given_order(&names)?.into(), ..self })
    }
}

fn check_node_count(nodes: usize) -> Result<()> {
    if nodes == 0 {
        return Err(Error::input("the graph has no nodes", "give it at least one"));
    }
    check_size(nodes as u64, 0)
}

fn gather(nodes: usize, mut rows: impl Iterator<Item = (u32, u32, Option<f64>)>) -> Result<Vec<ArcBatch>> {
    check_node_count(nodes)?;
    let (mut batches, mut batch) = (Vec::new(), ArcBatch::default());
    loop {
        rows.by_ref().take(ArcBatch::ROWS).try_for_each(|row| push(&mut batch, nodes, row))?;
        let is_last = !batch.is_full();
        ArcBatch::store(&mut batches, batch.take())?;
        if is_last {
            return Ok(batches);
        }
    }
}

/// Lets `fill` put each stretch of the rows into its batch.
fn gather_in_parallel(
    rows: usize,
    weighted: bool,
    fill: impl Fn(Range<usize>, &mut ArcBatch) -> Result<()> + Sync,
) -> Result<Vec<ArcBatch>> {
    ArcBatch::require_memory(rows as u64, weighted)?;
    let batch = |index: usize| {
        let own = index * ArcBatch::ROWS..rows.min((index + 1) * ArcBatch::ROWS);
        let mut batch = ArcBatch::with_capacity(own.len(), weighted);
        fill(own, &mut batch).map(|()| batch)
    };
    // Collected in order first, so that the error is the first one on any threads.
    (0..rows.div_ceil(ArcBatch::ROWS)).into_par_iter().map(batch).collect::<Vec<_>>().into_iter().collect()
}

#[inline]
fn push(batch: &mut ArcBatch, nodes: usize, (source, target, weight): (u32, u32, Option<f64>)) -> Result<()> {
    if source.max(target) as usize >= nodes {
        return Err(outside(nodes, source, target));
    }
    if let Some(weight) = weight.filter(|weight| !(weight.is_finite() && *weight >= 0.0)) {
        let cause = format!("the arc {source} → {target} has the weight {weight}");
        return Err(Error::input(cause, "give finite weights of at least 0"));
    }
    batch.push(source, target, false, weight);
    Ok(())
}

#[cold]
fn outside(nodes: usize, source: impl Display, target: impl Display) -> Error {
    let cause = format!("the arc {source} → {target} names a node outside the graph");
    Error::input(cause, format!("number the nodes from 0 to {}", nodes - 1))
}

fn assemble(nodes: usize, batches: Vec<ArcBatch>, weighted: bool, mirror: Mirror) -> Result<Graph> {
    let ids = Ids::Range { first: 0, count: nodes as u32 };
    Ok(build(ids, batches, weighted, Orientation { mirror, reverse: false }, |_| (), None)?.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::MAX_NODES;

    #[test]
    fn repeats_keep_their_sum_and_their_joint_chance() {
        let graph = Graph::from_weighted_arcs(3, [(0, 1, 0.5), (2, 1, 0.1), (0, 1, 0.25), (1, 1, 0.9)]).unwrap();
        assert_eq!(graph.sources_of(1), [0, 2]);
        assert_eq!((graph.arc_total(0), graph.arc_chance(0)), (0.75, 0.625));
        assert_eq!((graph.arc_total(1), graph.arc_chance(1)), (0.1, 0.1));
    }

    #[test]
    fn repeated_counts_do_not_pass_for_a_chance() {
        // 1 − (1 − 2)(1 − 2) would be 0.
        let graph = Graph::from_weighted_arcs(2, [(0, 1, 2.0), (0, 1, 2.0)]).unwrap();
        assert!(graph.arc_chance(0) > 1.0);
    }

    #[test]
    fn bad_arcs_are_refused() {
        let cause = |graph: Result<Graph>| graph.unwrap_err().to_string();
        assert!(cause(Graph::from_arcs(0, [])).contains("no nodes"));
        assert!(cause(Graph::from_arcs(MAX_NODES + 1, [])).contains("limit"));
        assert!(cause(Graph::from_arcs(2, [(2, 2)])).contains("outside"));
        for weight in [-0.5, f64::NAN, f64::INFINITY] {
            assert!(cause(Graph::from_weighted_arcs(2, [(0, 1, weight)])).contains("weight"));
        }
    }
}
