//! What the comments above an edge list declare, as SNAP and KONECT write them.

use super::counts::Census;
use crate::graph::Mirror;
use crate::input::graph::parsed::{mirror_if, miscount};
use crate::input::table::counts;
use crate::input::text::Text;
use crate::input::words::{count, is_comment, trim};
use crate::{Error, Result};

/// The counts in a comment.
#[derive(Debug, Clone, Copy)]
pub(super) struct DeclaredSize {
    pub(super) line: u64,
    pub(super) edges: u64,
    /// For a bipartite graph, those of the first column.
    pub(super) nodes: Option<u64>,
    /// The nodes of the second column. KONECT gives them, and numbers each column's nodes from 1.
    pub(super) second_nodes: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct Preamble {
    pub(super) direction: Option<Mirror>,
    /// Whether each column has ids of its own.
    pub(super) is_bipartite: bool,
    pub(super) size: Option<DeclaredSize>,
}

impl Preamble {
    pub(super) fn of(input: &Text) -> Self {
        let (mut preamble, mut is_konect) = (Self::default(), false);
        for (line, comment) in input.head_lines().take_while(|(_, line)| is_comment(line)) {
            let text = trim(comment.trim_start_matches(['#', '%'])).to_lowercase();
            let words: Vec<_> = text.split([' ', '\t', ':', '=']).filter(|word| !word.is_empty()).collect();
            match words[..] {
                [kind @ ("sym" | "asym" | "bip"), ..] if comment.starts_with('%') && words.len() <= 3 => {
                    preamble.direction = Some(mirror_if(kind != "asym"));
                    (preamble.is_bipartite, is_konect) = (kind == "bip", true);
                }
                [kind @ ("directed" | "undirected")]
                | [kind @ ("directed" | "undirected"), "graph" | "network", ..] => {
                    preamble.direction.get_or_insert(mirror_if(kind == "undirected"));
                }
                ["nodes", nodes, "edges", edges] => {
                    let number = |word: &str| count(&word.replace([',', ';'], ""));
                    let (nodes, second_nodes) = (number(nodes), None);
                    preamble.size = number(edges).map(|edges| DeclaredSize { line, edges, nodes, second_nodes });
                }
                _ => {
                    if let (true, Some(&[edges, ref nodes @ ..])) = (is_konect, counts(&text).as_deref()) {
                        let (nodes, second_nodes) = (nodes.first().copied(), nodes.get(1).copied());
                        preamble.size.get_or_insert(DeclaredSize { line, edges, nodes, second_nodes });
                    }
                }
            }
        }
        preamble
    }

    /// Holds the rows against the counts. Returns the nodes that those declare, if their ids are known as in KONECT.
    pub(super) fn check(&self, census: &Census, notices: &mut Vec<String>) -> Result<Option<u64>> {
        let Some(DeclaredSize { line, edges, nodes, second_nodes }) = self.size else { return Ok(None) };
        if census.rows < edges {
            let cure = "restore the rest, or pass `header = false` to read it as it is";
            return Err(Error::input(miscount(edges, census.rows, "edges"), cure).at_line(line));
        }
        let (has_ids, seen) = (second_nodes.is_some() || self.is_bipartite, census.nodes);
        let lost = nodes.filter(|&nodes| nodes > seen && !has_ids);
        notices
            .extend(lost.map(|nodes| format!("line {line} counts {nodes} nodes, but only the {seen} in edges exist")));
        Ok(nodes.filter(|_| has_ids))
    }
}
