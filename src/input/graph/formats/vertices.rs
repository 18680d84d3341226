//! What GML, GraphML, GEXF and JSON share: nodes that are declared by id, and edges with named attributes.

use crate::graph::{ArcBatch, IdList, check_size};
use crate::input::graph::arcs::numbering::Numbering;
use crate::input::graph::arcs::weights::{Weigher, chosen_weight, weight_rank};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::Parsed;
use crate::input::words::{quote, trim};
use crate::{Error, Result, memory};
use std::collections::{HashMap, HashSet};

/// The memory of a node beside its id: its slot, and a label of usual length.
const VERTEX_BYTES: usize = 128;

/// Lists and elements may hold one another this deep.
const MAX_NESTING: usize = 200;

pub(super) fn check_nesting(depth: usize) -> Result<()> {
    if depth <= MAX_NESTING {
        return Ok(());
    }
    Err(Error::input(format!("the nesting is past the limit of {MAX_NESTING}"), "check that the file is not damaged"))
}

/// A node that is declared, or so far only named by an edge.
struct Vertex {
    /// The line of the edge that named it, until it is declared.
    wanted_at: Option<u64>,
    label: String,
}

/// The nodes and edges of a file, in any order.
#[derive(Default)]
pub(super) struct DeclaredGraph<'a> {
    slots: HashMap<Box<str>, u32>,
    ids: IdList,
    vertices: Vec<Vertex>,
    pub(super) batches: Vec<ArcBatch>,
    weigher: Weigher,
    chosen_weight: Option<&'a str>,
    /// Fixed by the first edge that has an attribute named like a weight.
    weight_name: Option<String>,
    /// The edges without that attribute.
    unweighted: u64,
}

impl<'a> DeclaredGraph<'a> {
    pub(super) fn new(options: &'a ReadOptions) -> Self {
        Self { weigher: Weigher::new(options), chosen_weight: chosen_weight(options), ..Self::default() }
    }

    /// Declares a node and returns its slot.
    pub(super) fn add_node(&mut self, id: Option<&str>, line: u64) -> Result<u32> {
        let slot = self.slot(id, "node has no id", line)?;
        if self.vertices[slot as usize].wanted_at.take().is_none() {
            let cause = format!("two nodes have the id {}", quote(self.ids.get(slot as usize)));
            return Err(Error::input(cause, "give each node an id of its own").at_line(line));
        }
        Ok(slot)
    }

    /// The ids that were declared or named so far.
    pub(super) fn ids(&self) -> &IdList {
        &self.ids
    }

    /// Declares the nodes that edges have named, for a file that has no list of nodes.
    pub(super) fn declare_all(&mut self) {
        self.vertices.iter_mut().for_each(|vertex| vertex.wanted_at = None);
    }

    pub(super) fn set_label(&mut self, slot: u32, label: &str) {
        self.vertices[slot as usize].label = trim(label).into();
    }

    /// Forgets the labels unless every id is a mere placeholder.
    pub(super) fn keep_labels_if(&mut self, is_placeholder: impl Fn(&str) -> bool) {
        if !self.ids.iter().all(is_placeholder) {
            self.vertices.iter_mut().for_each(|vertex| vertex.label.clear());
        }
    }

    /// Adds an edge. `attributes` are its names and values, and the first of a name counts.
    pub(super) fn add_edge<'b>(
        &mut self,
        [source, target]: [Option<&str>; 2],
        undirected: bool,
        mut attributes: impl Iterator<Item = (&'b str, &'b str)> + Clone,
        line: u64,
    ) -> Result<()> {
        let source = self.slot(source, "edge has no source", line)?;
        let target = self.slot(target, "edge has no target", line)?;
        if self.weight_name.is_none() {
            let ranked =
                attributes.clone().filter_map(|(name, _)| Some((weight_rank(name, self.chosen_weight)?, name)));
            self.weight_name = ranked.min().map(|(_, name)| name.into());
        }
        let cell =
            attributes.find(|(name, _)| Some(*name) == self.weight_name.as_deref()).map(|(_, value)| trim(value));
        self.unweighted += u64::from(cell.is_none());
        let weight = self.weigher.weigh_or_one(cell).map_err(|error| error.at_line(line))?;
        ArcBatch::with_room(&mut self.batches)?.push(source, target, undirected, weight);
        Ok(())
    }

    fn slot(&mut self, id: Option<&str>, lack: &str, line: u64) -> Result<u32> {
        let Some(id) = id.map(trim).filter(|id| !id.is_empty()) else {
            return Err(Error::input(format!("the {lack}"), "give it one").at_line(line));
        };
        if let Some(&slot) = self.slots.get(id) {
            return Ok(slot);
        }
        let slot = self.vertices.len() as u32;
        check_size(u64::from(slot) + 1, 0)?;
        let bytes = |ids: &IdList| 2 * ids.bytes() + VERTEX_BYTES * ids.len();
        let before = bytes(&self.ids);
        self.slots.insert(id.into(), slot);
        self.ids.push(id);
        memory::require_growth(before, bytes(&self.ids), || "holding the graph's nodes".into())?;
        self.vertices.push(Vertex { wanted_at: Some(line), label: String::new() });
        Ok(slot)
    }

    pub(super) fn finish(self, format: Format) -> Result<Parsed> {
        let wanted = self.ids.iter().zip(&self.vertices).find_map(|(id, vertex)| Some((id, vertex.wanted_at?)));
        if let Some((id, line)) = wanted {
            let cause = format!("the edge names the node {}, which is not declared", quote(id));
            return Err(Error::input(cause, "declare the node, or remove the edge").at_line(line));
        }
        self.weigher.require(self.weight_name.is_some())?;
        let mut notices = Vec::new();
        if self.weigher.is_needed() && self.unweighted > 0 {
            notices.push(format!("edges without a weight count as 1 ({} of them)", self.unweighted));
        }
        let labels = self.vertices.iter().map(|vertex| vertex.label.as_str());
        let numbering = Numbering::listed(&distinct_labels(labels, self.ids.len(), &mut notices).unwrap_or(self.ids));
        let weight_column = self.weight_name.map(|name| format!("attribute {}", quote(&name)));
        Ok(Parsed { weight_column, notices, ..Parsed::new(format, self.batches, numbering) })
    }
}

/// The labels, if they can serve as ids: each of the nodes has one of its own.
pub(super) fn distinct_labels<'a>(
    labels: impl Iterator<Item = &'a str> + Clone,
    nodes: usize,
    notices: &mut Vec<String>,
) -> Option<IdList> {
    let distinct: HashSet<_> = labels.clone().filter(|label| !label.is_empty()).collect();
    if distinct.len() < nodes {
        if !distinct.is_empty() {
            notices.push("some labels are missing or repeated, so the nodes go by their ids and not by labels".into());
        }
        return None;
    }
    Some(labels.collect())
}
