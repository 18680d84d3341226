//! Reads and checks the weight of a row.

use crate::input::graph::options::ReadOptions;
use crate::input::number::Notation;
use crate::input::words::{quote, same_name};
use crate::{Error, Result, Weights};

/// Names of a weight column or attribute, the surest first.
pub(crate) const WEIGHT_NAMES: [&str; 14] = [
    "weight",
    "weights",
    "edge weight",
    "probability",
    "prob",
    "p",
    "w",
    "influence",
    "strength",
    "value",
    "count",
    "amount",
    "frequency",
    "freq",
];

/// The place of `name` among the names that the weight may have. `chosen` is the caller's, and the only one if given.
pub(crate) fn weight_rank(name: &str, chosen: Option<&str>) -> Option<usize> {
    match chosen {
        Some(chosen) => same_name(name, chosen).then_some(0),
        None => WEIGHT_NAMES.iter().position(|known| same_name(name, known)),
    }
}

/// The weight column that the caller chose.
pub(crate) fn chosen_weight(options: &ReadOptions) -> Option<&str> {
    options.weight.as_ref().or_else(|| options.columns.as_ref()?.get(2)).map(String::as_str)
}

/// Turns cells into the weights that a scheme needs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Weigher {
    scheme: Weights,
    pub(crate) notation: Notation,
}

impl Weigher {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        Self { scheme: options.weights, notation: Notation::default() }
    }

    pub(crate) fn is_needed(self) -> bool {
        matches!(self.scheme, Weights::File | Weights::Proportional)
    }

    /// The weight in `cell`, or `None` if the scheme has no use for it.
    #[inline]
    pub(crate) fn weigh(self, cell: &str) -> Result<Option<f64>> {
        if !self.is_needed() {
            return Ok(None);
        }
        if cell.is_empty() {
            return Err(Error::input("the edge has no weight", "give it one, or pass `weights = wc`"));
        }
        let weight = self.notation.parse(cell)?;
        if self.scheme == Weights::File && !(0.0..=1.0).contains(&weight) {
            let cause = format!("the weight {} is not a probability in [0, 1]", quote(cell));
            let cure =
                if weight > 1.0 { "pass `weights = proportional` if the weights are counts" } else { "correct it" };
            return Err(Error::input(cause, cure));
        }
        if weight < 0.0 {
            let cause = format!("the weight {} is negative", quote(cell));
            return Err(Error::input(cause, "give counts of at least 0, or pass `weights = wc`"));
        }
        Ok(Some(weight))
    }

    /// Whether [`Self::weigh`] would take this number.
    #[inline]
    pub(crate) fn accepts(self, weight: f64) -> bool {
        (0.0..=if self.scheme == Weights::File { 1.0 } else { f64::MAX }).contains(&weight)
    }

    /// As [`Self::weigh`], in a format whose writers leave out a count of 1.
    pub(crate) fn weigh_or_one(self, cell: Option<&str>) -> Result<Option<f64>> {
        self.weigh(cell.unwrap_or(if self.scheme == Weights::File { "" } else { "1" }))
    }

    /// Refuses a file without weights if the scheme needs them.
    pub(crate) fn require(self, has_weights: bool) -> Result<()> {
        if has_weights || !self.is_needed() {
            return Ok(());
        }
        let scheme = if self.scheme == Weights::File { "file" } else { "proportional" };
        Err(Error::input(
            format!("`weights = {scheme}` needs a weight for each edge, and no weight column was found"),
            "name it with `columns = SOURCE,TARGET,WEIGHT`, or pass `weights = wc`",
        ))
    }
}
