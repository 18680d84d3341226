//! A node table with all its columns, whatever they mean.

use crate::graph::{IdList, caseless, same_name};
use crate::{Error, Result};
use std::cmp::Reverse;
use std::collections::HashMap;

/// Every column of a node table: the features of a [fit](crate::FitOptions::features), and the rows that it saves with
/// its estimates. It comes from [`Input::read_attributes`](crate::Input::read_attributes).
#[derive(Debug, Clone, PartialEq)]
pub struct NodeAttributes {
    /// What messages call the table.
    pub(crate) source: String,
    pub(crate) columns: Vec<Attribute>,
    /// The one among them that has the ids.
    pub(crate) id_column: usize,
    /// The node of each row.
    pub(crate) rows: Vec<u32>,
}

/// One column, in node order.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Attribute {
    pub name: String,
    pub texts: IdList,
    /// If every cell is a number or blank, which is NaN.
    pub numbers: Option<Vec<f64>>,
    /// Why a column that has mostly numbers is not one of numbers.
    pub flaw: Option<crate::InputError>,
}

impl NodeAttributes {
    pub(crate) fn node_count(&self) -> usize {
        self.rows.len()
    }

    /// The columns but that of the ids.
    pub(crate) fn others(&self) -> impl Iterator<Item = &Attribute> {
        self.columns.iter().enumerate().filter(|(place, _)| *place != self.id_column).map(|(_, column)| column)
    }

    /// The column of this name, if it can be learnt from.
    pub(crate) fn feature(&self, name: &str) -> Result<&Attribute> {
        let place = |is_match: &dyn Fn(&str) -> bool| self.columns.iter().position(|column| is_match(&column.name));
        let place = place(&|own| own == name).or_else(|| place(&|own| same_name(own, name)));
        let column = match place.map(|place| (place, &self.columns[place])) {
            None => Err(Error::input(format!("there is no column {name:?}"), "give `features` as the header has them")),
            Some((place, _)) if place == self.id_column => {
                Err(Error::input(format!("column {name:?} has the ids"), "leave it out of `features`"))
            }
            Some((_, Attribute { flaw: Some(flaw), .. })) => Err(flaw.clone().into()),
            Some((_, column)) => Ok(column),
        };
        column.map_err(|error| error.in_file(&self.source))
    }
}

impl Attribute {
    /// The distinct cells, the most frequent first, and each node's place among them. Letter case does not count.
    pub(crate) fn labels(&self) -> (Vec<&str>, Vec<u32>) {
        let key = |node: usize| match &self.numbers {
            Some(numbers) => numbers[node].to_string().into(),
            None => caseless(self.texts.get(node)),
        };
        // The count and the first node of each.
        let (mut arrivals, mut seen) = (HashMap::new(), Vec::<(usize, usize)>::new());
        let arrive = |node| {
            let arrival = *arrivals.entry(key(node)).or_insert_with(|| {
                seen.push((0, node));
                seen.len() - 1
            });
            seen[arrival].0 += 1;
            arrival
        };
        let of_node = Vec::from_iter((0..self.texts.len()).map(arrive));
        let mut order = Vec::from_iter(0..seen.len());
        order.sort_by_key(|&arrival| Reverse(seen[arrival].0));
        let mut places = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&arrival, place)| places[arrival] = place);
        let labels = order.iter().map(|&arrival| self.texts.get(seen[arrival].1)).collect();
        (labels, of_node.into_iter().map(|arrival| places[arrival]).collect())
    }
}
