//! What GML, GraphML, GEXF and JSON share: nodes that are declared by id, and edges with named attributes.

use crate::graph::{ArcBatch, IdList, check_size};
use crate::input::graph::arcs::numbering::Numbering;
use crate::input::graph::arcs::weights::{Weigher, chosen_weight, weight_rank};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::Parsed;
use crate::input::words::{quote, trim};
use crate::{Error, Result, memory};
use indexmap::IndexMap;
use smol_str::SmolStr;
use std::collections::HashSet;

/// The memory of a node with an id and a label of usual length.
const VERTEX_BYTES: usize = 192;

/// Lists and elements may hold one another this deep.
const MAX_NESTING: usize = 200;

/// An element of XML or a list of GML.
#[derive(Default)]
pub(super) struct Element {
    pub name: String,
    pub line: u64,
    pub attributes: Vec<(String, String)>,
    /// Those that the elements inside it give.
    pub values: Vec<(String, String)>,
}

impl Element {
    pub fn open(path: &mut Vec<Self>, name: String, line: u64) -> Result<&mut Self> {
        path.push(Self { name, line, ..Self::default() });
        let cause = || format!("the nesting is past the limit of {MAX_NESTING}");
        let (depth, error) = (path.len(), || Error::input(cause(), "check that the file is not damaged").at_line(line));
        path.last_mut().filter(|_| depth <= MAX_NESTING).ok_or_else(error)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == key).map(|attribute| &*attribute.1)
    }

    pub fn ends(&self) -> [Option<&str>; 2] {
        [self.get("source"), self.get("target")]
    }

    /// Reads the value of its attribute about direction.
    pub fn is_undirected(&self, value: &str) -> Result<bool> {
        let is_among = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(value.trim()));
        let is_undirected = is_among(&["undirected", "mutual", "false", "0"]);
        if is_undirected || is_among(&["directed", "true", "1"]) {
            return Ok(is_undirected);
        }
        Err(Error::input(format!("{} is not a direction", quote(value)), "write directed, or 1 in GML")
            .at_line(self.line))
    }
}

pub(super) fn second_graph() -> Error {
    Error::input("the file holds a second graph", "save each in a file of its own")
}

/// A node that is declared, or so far only named by an edge.
pub(super) struct Vertex {
    /// The line of the edge that named it, until it is declared.
    pub wanted_at: Option<u64>,
    pub label: String,
}

/// The nodes and edges of a file, in any order.
#[derive(Default)]
pub(super) struct DeclaredGraph<'a> {
    /// By their ids. The place of each is its slot. A short id takes no cache miss of its own.
    pub(super) vertices: IndexMap<SmolStr, Vertex>,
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

    pub(super) fn add_node(&mut self, id: Option<&str>, label: &str, line: u64) -> Result<()> {
        let slot = self.slot(id, "node has no id", line)? as usize;
        let declared = Vertex { wanted_at: None, label: trim(label).into() };
        let twice = || Error::input(format!("two nodes have the id {}", quote(id.unwrap_or(""))), "rename one");
        std::mem::replace(&mut self.vertices[slot], declared).wanted_at.map(drop).ok_or_else(|| twice().at_line(line))
    }

    /// Adds an edge. `attributes` are its names and values, and the first of a name counts.
    pub(super) fn add_edge<'b>(
        &mut self,
        [source, target]: [Option<&str>; 2],
        undirected: bool,
        mut attributes: impl Iterator<Item = &'b (String, String)> + Clone,
        line: u64,
    ) -> Result<()> {
        let source = self.slot(source, "edge has no source", line)?;
        let target = self.slot(target, "edge has no target", line)?;
        if self.weight_name.is_none() {
            let names = attributes.clone().map(|(name, _)| name).filter(|name| *name != "source" && *name != "target");
            let ranked = names.filter_map(|name| Some((weight_rank(name, self.chosen_weight)?, name)));
            self.weight_name = ranked.min().map(|(_, name)| name.into());
        }
        let cell = attributes.find(|(name, _)| Some(name) == self.weight_name.as_ref()).map(|(_, value)| trim(value));
        self.unweighted += u64::from(cell.is_none());
        let weight = self.weigher.weigh_or_one(cell).map_err(|error| error.at_line(line))?;
        ArcBatch::with_room(&mut self.batches)?.push(source, target, undirected, weight);
        Ok(())
    }

    fn slot(&mut self, id: Option<&str>, lack: &str, line: u64) -> Result<u32> {
        let Some(id) = id.map(trim).filter(|id| !id.is_empty()) else {
            return Err(Error::input(format!("the {lack}"), "give it one").at_line(line));
        };
        if let Some(slot) = self.vertices.get_index_of(id) {
            return Ok(slot as u32);
        }
        let slot = self.vertices.insert_full(id.into(), Vertex { wanted_at: Some(line), label: String::new() }).0;
        check_size(slot as u64 + 1, 0)?;
        memory::require_growth(slot * VERTEX_BYTES, (slot + 1) * VERTEX_BYTES, || "holding the graph's nodes".into())?;
        Ok(slot as u32)
    }

    pub(super) fn finish(self, format: Format) -> Result<Parsed> {
        let wanted = self.vertices.iter().find_map(|(id, vertex)| Some((id, vertex.wanted_at?)));
        if let Some((id, line)) = wanted {
            let cause = format!("the edge names the node {}, which is not declared", quote(id));
            return Err(Error::input(cause, "declare the node, or remove the edge").at_line(line));
        }
        self.weigher.require(self.weight_name.is_some())?;
        let mut notices = Vec::new();
        if self.weigher.is_needed() && self.unweighted > 0 {
            notices.push(format!("edges without a weight count as 1 ({} of them)", self.unweighted));
        }
        let labels = distinct_labels(self.vertices.values().map(|it| &*it.label), self.vertices.len(), &mut notices);
        let numbering = Numbering::listed(&labels.unwrap_or_else(|| self.vertices.keys().collect()), 0);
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
    let doubt = "some labels are missing or repeated, so the nodes go by their ids and not by labels";
    notices.extend((1..nodes).contains(&distinct.len()).then(|| doubt.into()));
    (distinct.len() >= nodes).then(|| labels.collect())
}
