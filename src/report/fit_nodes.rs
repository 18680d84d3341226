//! A fit's node table: the user's own columns, and then the estimates.

use super::FitReport;
use crate::attributes::Attribute;
use crate::graph::same_name;
use crate::output::{Cell, Kind, save_table};
use crate::{Fit, Result};
use std::path::Path;

#[derive(Clone, Copy)]
enum Column<'a> {
    Ids,
    Own(&'a Attribute),
    Estimates(&'a [f64]),
}

/// A column of that table, for a data frame.
#[expect(missing_docs)]
pub enum NodeCells {
    Nodes(Vec<u32>),
    /// NaN is a blank.
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

impl<'a> Column<'a> {
    fn numbers(self) -> Option<&'a [f64]> {
        match self {
            Self::Ids => None,
            Self::Own(column) => column.numbers.as_deref(),
            Self::Estimates(numbers) => Some(numbers),
        }
    }

    fn text(self, node: u32) -> &'a str {
        if let Self::Own(column) = self { column.texts.get(node as usize) } else { "" }
    }

    fn kind(self) -> Kind {
        match self {
            Self::Ids => Kind::Id,
            _ if self.numbers().is_some() => Kind::Number,
            _ => Kind::Name,
        }
    }

    fn cell(self, fit: &'a Fit, node: u32) -> Cell<'a> {
        match (self, self.numbers().map(|numbers| numbers[node as usize]), self.text(node)) {
            (Self::Ids, ..) => fit.graph.name(node).into(),
            (_, Some(number), _) if number.is_nan() => Cell::Empty,
            (_, Some(number), text) if text.parse() == Ok(number) => Cell::Spelled(number, text),
            (_, Some(number), _) => number.into(),
            (_, None, "") => Cell::Empty,
            (_, None, text) => Cell::Text(text.into()),
        }
    }
}

impl FitReport<'_> {
    /// Saves the node table with a column `baseline`, and `rate_OFFER` for each offer, as Parquet if the name ends in
    /// `.parquet` and else as CSV. They replace columns of those names. Without a node table they follow a column `node`.
    pub fn save_nodes(&self, path: &Path) -> Result<()> {
        let columns = self.node_columns();
        let header = Vec::from_iter(columns.iter().map(|(name, column)| (name.as_str(), column.kind())));
        let row = |node| Vec::from_iter(columns.iter().map(|(_, column)| column.cell(self.fit, node)));
        save_table(path, header, self.node_rows().map(row))
    }

    /// The same table, by column.
    #[doc(hidden)]
    pub fn node_cells(&self) -> Vec<(String, NodeCells)> {
        let cells = |column: Column| match (column, column.numbers()) {
            (Column::Ids, _) => NodeCells::Nodes(self.node_rows().collect()),
            (_, Some(numbers)) => NodeCells::Numbers(self.node_rows().map(|node| numbers[node as usize]).collect()),
            (_, None) => NodeCells::Texts(self.node_rows().map(|node| column.text(node).into()).collect()),
        };
        self.node_columns().into_iter().map(|(name, column)| (name, cells(column))).collect()
    }

    fn node_columns(&self) -> Vec<(String, Column<'_>)> {
        let rates = self.fit.offers.iter().map(|offer| (offer.column(), Column::Estimates(&offer.rates)));
        let added =
            Vec::from_iter([("baseline".into(), Column::Estimates(&self.fit.baselines))].into_iter().chain(rates));
        let mut columns = vec![("node".into(), Column::Ids)];
        if let Some(table) = &self.fit.nodes {
            columns = table.columns.iter().map(|column| (column.name.clone(), Column::Own(column))).collect();
            columns[table.id_column].1 = Column::Ids;
        }
        columns.retain(|(name, _)| !added.iter().any(|new| same_name(name, &new.0)));
        [columns, added].concat()
    }

    /// The node of each row.
    fn node_rows(&self) -> impl Iterator<Item = u32> {
        let rows = self.fit.nodes.as_ref().map(|table| &table.rows);
        (0..self.fit.graph.node_count()).map(move |row| rows.map_or(row as u32, |rows| rows[row]))
    }
}
