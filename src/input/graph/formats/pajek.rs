//! Pajek networks: `*Vertices n` with optional labels, then sections of arcs and edges.

use super::vertices::{distinct_labels, second_graph};
use crate::graph::{ArcBatch, check_size};
use crate::input::graph::arcs::numbering::Numbering;
use crate::input::graph::arcs::shape::node_number;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, empty, mirror_of_marks, miscount};
use crate::input::number::is_number;
use crate::input::table::fields;
use crate::input::text::Text;
use crate::input::words::{count, is_comment, quote, some_of};
use crate::{Error, Result};
use std::collections::BTreeMap;

/// More would add nothing to a notice.
const MOST_RELATIONS: usize = 16;

#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    #[default]
    Start,
    Vertices,
    /// `*Arcs` and `*Edges`: a pair and its weight on each line.
    Pairs,
    /// `*Arcslist` and `*Edgeslist`: a source and its targets on each line.
    Lists,
    /// An adjacency matrix, of which this many entries are read.
    Matrix(u64),
    /// The partitions and vectors of a project file.
    Skipped,
}

#[derive(Default)]
struct Pajek {
    section: Part,
    is_undirected: bool,
    nodes: u32,
    /// By vertex number. Empty for a vertex without a label.
    labels: BTreeMap<u32, String>,
    batches: Vec<ArcBatch>,
    weigher: Weigher,
    is_weighted: bool,
    /// The name of each relation, such as `likes` for `*Arcs :1 "likes"`, by its number.
    relations: BTreeMap<String, String>,
}

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let (mut network, mut last) = (Pajek { weigher: Weigher::new(options), ..Pajek::default() }, 0);
    input.for_each_line(|number, line| {
        last = number;
        match line.strip_prefix('*') {
            _ if line.is_empty() || is_comment(line) => Ok(()),
            Some(heading) => network.open(heading),
            None => network.add(line),
        }
    })?;
    network.finish().map_err(|error| error.at_line(last))
}

impl Pajek {
    fn open(&mut self, heading: &str) -> Result<()> {
        self.check_matrix()?;
        let mut words = fields(heading);
        let keyword = words.next().unwrap_or("").to_lowercase();
        self.is_undirected = keyword.starts_with("edges");
        self.section = match (keyword.as_str(), self.section) {
            ("network", Part::Start) => Part::Start,
            ("vertices", Part::Start) => {
                let no_count = || Error::input("*Vertices has no count", "write it as in \"*Vertices 34\"");
                let nodes = words.next().and_then(count).ok_or_else(no_count)?;
                check_size(nodes, 0)?;
                self.nodes = nodes as u32;
                Part::Vertices
            }
            (_, Part::Start) => return Err(no_vertices()),
            ("partition" | "vector" | "permutation" | "cluster" | "hierarchy", _) | ("vertices", Part::Skipped) => {
                Part::Skipped
            }
            ("network" | "vertices", _) => return Err(second_graph()),
            ("arcs" | "edges", _) => Part::Pairs,
            ("arcslist" | "edgeslist", _) => Part::Lists,
            ("matrix", _) => Part::Matrix(0),
            _ => {
                let cause = format!("{} is not a section of a Pajek network", quote(&keyword));
                return Err(Error::input(cause, "use *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix"));
            }
        };
        // Each matrix is a relation of its own, numbered or not.
        let unnumbered = (keyword == "matrix").then(|| format!("matrix {}", self.relations.len() + 1));
        let number = words.next().and_then(|word| word.strip_prefix(':')).map(String::from);
        if let Some(number) = number.or(unnumbered).filter(|_| self.relations.len() < MOST_RELATIONS) {
            self.relations.entry(number.clone()).or_insert(words.next().map_or(number, String::from));
        }
        Ok(())
    }

    fn add(&mut self, line: &str) -> Result<()> {
        let (nodes, mut fields) = (self.nodes, fields(line));
        let mut node = || node_number(fields.next().unwrap_or(""), nodes);
        match self.section {
            Part::Start => return Err(no_vertices()),
            Part::Vertices => {
                let number = node()?;
                if self.labels.insert(number, fields.next().unwrap_or("").into()).is_some() {
                    let cause = format!("vertex {number} is listed twice");
                    return Err(Error::input(cause, "remove one, or put *Arcs or *Edges above the first edge"));
                }
            }
            Part::Pairs => {
                let ends = [node()?, node()?];
                // Drawing options such as `c Blue` may stand in the weight's place.
                let is_option = |field: &str| field.len() <= 2 && field.starts_with(|c: char| c.is_ascii_lowercase());
                self.push(ends, fields.next().filter(|field| !is_option(field)))?;
            }
            Part::Lists => {
                let source = node()?;
                fields.try_for_each(|target| self.push([source, node_number(target, nodes)?], None))?;
            }
            Part::Matrix(entries) => self.add_matrix_entries(entries, fields)?,
            Part::Skipped => {}
        }
        Ok(())
    }

    fn add_matrix_entries<'a>(&mut self, mut entries: u64, fields: impl Iterator<Item = &'a str>) -> Result<()> {
        let nodes = u64::from(self.nodes);
        for field in fields {
            if !is_number(field) || entries == nodes * nodes {
                let cause = format!("{} is not an entry of a {nodes} × {nodes} matrix", quote(field));
                return Err(Error::input(cause, "correct it, or the count after *Vertices"));
            }
            if self.weigher.notation.parse(field)? != 0.0 {
                self.push([entries / nodes, entries % nodes].map(|index| index as u32 + 1), Some(field))?;
            }
            entries += 1;
        }
        self.section = Part::Matrix(entries);
        Ok(())
    }

    fn check_matrix(&self) -> Result<()> {
        let whole = u64::from(self.nodes).pow(2);
        match self.section {
            Part::Matrix(entries) if entries != whole => {
                Err(Error::input(miscount(whole, entries, "matrix entries"), "restore it, or save it as *Arcs"))
            }
            _ => Ok(()),
        }
    }

    fn push(&mut self, [source, target]: [u32; 2], weight: Option<&str>) -> Result<()> {
        self.is_weighted |= weight.is_some();
        let weight = self.weigher.weigh_or_one(weight)?;
        ArcBatch::with_room(&mut self.batches)?.push(source, target, self.is_undirected, weight);
        Ok(())
    }

    fn finish(self) -> Result<Parsed> {
        self.check_matrix()?;
        match self.section {
            Part::Start => return Err(empty()),
            Part::Vertices => {
                return Err(Error::input("the file ends before any *Arcs or *Edges", "check that it is not cut off"));
            }
            _ => self.weigher.require(self.is_weighted)?,
        }
        let mut notices = Vec::new();
        if self.relations.len() > 1 {
            let names = some_of(self.relations.values());
            notices.push(format!("the relations {names} are read as one; remove any that carries no influence"));
        }
        let labels = distinct_labels(self.labels.values().map(String::as_str), self.nodes as usize, &mut notices);
        let numbering = labels.map_or_else(|| Numbering::range(1, self.nodes.into()), |it| Numbering::listed(&it, 1));
        Ok(Parsed {
            declared: Some(mirror_of_marks(&self.batches)),
            weight_column: self.is_weighted.then(|| "column 3".into()),
            notices,
            ..Parsed::new(Format::Pajek, self.batches, numbering)
        })
    }
}

fn no_vertices() -> Error {
    Error::input("a Pajek network starts with *Vertices", "add that line, or pass `format` if the file is not Pajek")
}
