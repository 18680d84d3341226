//! What a caller may say about a graph file, and what it learns about one.

use crate::input::words::{quote, same_name};
use crate::{Error, Result, Weights};
use serde::{Serialize, Serializer};
use std::fmt;
use std::str::FromStr;

/// A format of graph files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// One edge a line, with spaces or tabs between its fields.
    EdgeList,
    /// A table with commas, semicolons or `|` between its cells.
    Csv,
    /// A table with tabs between its cells.
    Tsv,
    /// A Matrix Market coordinate matrix.
    MatrixMarket,
    /// GraphML.
    GraphMl,
    /// The Graph Modelling Language.
    Gml,
    /// A Pajek network.
    Pajek,
    /// METIS adjacency lists.
    Metis,
    /// A node and all its targets on each line, as NetworkX and Gephi save them.
    AdjacencyList,
    /// NetworkX's other lists: a line with a node and its number of targets, and then a line for each.
    MultilineAdjacencyList,
    /// A square matrix with all its entries.
    AdjacencyMatrix,
    /// A row of sources above a row of targets, as PyTorch Geometric holds them.
    EdgeIndex,
    /// Gephi's XML format.
    Gexf,
    /// Node-link JSON, as NetworkX, D3 and Cytoscape save it.
    NodeLink,
    /// An Excel or OpenDocument workbook with one edge a row.
    Workbook,
    /// A Parquet table with one edge a row.
    Parquet,
    /// The Large Graph Layout format, as igraph saves it: a line `# node`, and then a line for each of its targets.
    Lgl,
}

impl Format {
    /// Each format with its name first, and then other names that users know it by.
    const NAMES: [(Self, &[&str]); 17] = [
        (Self::EdgeList, &["edge-list", "edges", "snap", "konect", "txt"]),
        (Self::Csv, &["csv"]),
        (Self::Tsv, &["tsv"]),
        (Self::MatrixMarket, &["matrix-market", "mtx", "mm"]),
        (Self::GraphMl, &["graphml"]),
        (Self::Gml, &["gml"]),
        (Self::Pajek, &["pajek", "net"]),
        (Self::Metis, &["metis"]),
        (Self::AdjacencyList, &["adjacency-list", "adjlist"]),
        (Self::MultilineAdjacencyList, &["multiline-adjacency-list", "multiline-adjlist"]),
        (Self::AdjacencyMatrix, &["adjacency-matrix", "matrix"]),
        (Self::EdgeIndex, &["edge-index"]),
        (Self::Gexf, &["gexf"]),
        (Self::NodeLink, &["node-link", "json"]),
        (Self::Workbook, &["workbook", "excel", "xlsx", "xls", "ods"]),
        (Self::Parquet, &["parquet"]),
        (Self::Lgl, &["lgl"]),
    ];
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, names) = Self::NAMES.iter().find(|(format, _)| format == self).expect("every format has a name");
        f.pad(names[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::NAMES.iter().find(|(_, names)| names.iter().any(|known| same_name(known, name)));
        found.map(|(format, _)| *format).ok_or_else(|| {
            let names = Self::NAMES.map(|(_, names)| names[0]).join(", ");
            Error::input(format!("{} is not a graph format", quote(name)), format!("use one of {names}"))
        })
    }
}

impl Serialize for Format {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// How to read a graph. Whatever is `None` is told from the file.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file's format.
    pub format: Option<Format>,
    /// `Some(false)` lets every row also give its mirror arc, and `Some(true)` lets none.
    pub directed: Option<bool>,
    /// Whether the row `u v` means that v influences u.
    pub reverse: bool,
    /// The source, the target and optionally the weight, each by name or by number from 1.
    ///
    /// In GML, GraphML and GEXF only the third counts, and names the attribute that holds the weight.
    pub columns: Option<Vec<String>>,
    /// Whether the first row of an edge list or a table is a header (names or counts) and not an edge.
    /// `Some(false)` also sets aside the counts in comments.
    pub header: Option<bool>,
    /// The scheme that the graph is read for. [`Weights::File`] needs probabilities and
    /// [`Weights::Proportional`] needs counts. [`Weights::Auto`] keeps the weights that it would use. For the others, the file's weights are not kept.
    pub weights: Weights,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The weight's column or attribute, in place of the third of `columns`.
    #[doc(hidden)]
    pub weight: Option<String>,
    /// Whether the caller has no use for the file's weights, so that unused ones need no notice.
    #[doc(hidden)]
    pub ignores_weights: bool,
}

/// How a graph file was understood.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The format that the file was read as.
    pub format: Format,
    /// `gzip`, `bzip2`, `xz`, `Zstandard`, `zip` or `tar`: the outermost packing, if the file had any.
    pub compression: Option<String>,
    /// The name of the encoding, such as `UTF-8`, `UTF-16` or `Windows-1252`.
    pub encoding: String,
    /// The direction and what decided it, in words: `undirected (declared by the file)`.
    pub direction: String,
    /// The source and target columns of an edge list or a table, by name or else by number.
    pub columns: Vec<String>,
    /// The column or attribute that holds weights, whether or not they were used.
    pub weight_column: Option<String>,
    /// The least and the greatest weight of a row, if the weights were used.
    pub weight_range: Option<(f64, f64)>,
    /// The edges that the file lists.
    pub rows: u64,
    /// The rows from a node to itself.
    pub loops_dropped: u64,
    /// The rows that repeat the source and the target of another.
    pub repeats_merged: u64,
    /// One line for each guess or omission that could change an answer.
    pub notices: Vec<String>,
}
