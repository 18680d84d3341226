//! Reads and checks the weight of a row.

use crate::graph::ArcBatch;
use crate::input::graph::options::ReadOptions;
use crate::input::number::{Notation, is_number};
use crate::input::words::{quote, same_name};
use crate::{Error, Result, Weights};
use rayon::prelude::*;

const NO_PROBABILITY: &str = "is not a probability in [0, 1]";

/// Names of a weight column or attribute, the surest first.
const WEIGHT_NAMES: &str =
    "weight weights edge_weight probability prob p w influence strength value count amount frequency freq";

/// The place of `name` among the names that the weight may have. `chosen` is the caller's, and the only one if given.
pub(crate) fn weight_rank(name: &str, chosen: Option<&str>) -> Option<usize> {
    match chosen {
        Some(chosen) => same_name(name, chosen).then_some(0),
        None => WEIGHT_NAMES.split(' ').position(|known| same_name(name, known)),
    }
}

/// The weight column that the caller chose.
pub(crate) fn chosen_weight(options: &ReadOptions) -> Option<&str> {
    options.weight.as_ref().or_else(|| options.columns.as_ref()?.get(2)).map(String::as_str)
}

/// Turns cells into the weights that a scheme needs.
///
/// Under [`Weights::Auto`] it takes whatever numbers there are, and [`Self::settle`] judges them all in the end.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Weigher {
    scheme: Weights,
    /// Whether a row without a weight is an error at once, where its line is known.
    needs_all: bool,
    pub(crate) notation: Notation,
}

impl Weigher {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let scheme = options.weights;
        let mut weigher = Self { scheme, needs_all: scheme != Weights::Auto, notation: Notation::default() };
        if options.ignores_weights {
            weigher.do_without();
        }
        weigher
    }

    /// Learns from the first weights how numbers are written, and whether they can be probabilities.
    pub(crate) fn preview<'a>(&mut self, cells: impl Iterator<Item = &'a str>, semicolons: bool) {
        let cells = Vec::from_iter(cells);
        self.notation = Notation::of(cells.iter().copied(), semicolons);
        if self.scheme == Weights::Auto {
            // What has two readings is above 1 in both.
            let read = |cell: &&str| self.notation.read(cell).or(is_number(cell).then_some(f64::INFINITY));
            let numbers = Vec::from_iter(cells.iter().filter_map(read));
            self.needs_all = numbers.iter().any(|&number| number < 1.0);
            if numbers.iter().any(|number| !(0.0..=1.0).contains(number)) {
                self.do_without();
            }
        }
    }

    /// Reads no weights, unless they are needed.
    pub(crate) fn do_without(&mut self) {
        self.scheme = if self.is_needed() { self.scheme } else { Weights::WeightedCascade };
    }

    /// Whether the scheme cannot do without weights.
    pub(crate) fn is_needed(self) -> bool {
        matches!(self.scheme, Weights::File | Weights::Proportional)
    }

    /// Whether it may have a use for them.
    #[inline]
    pub(crate) fn is_wanted(self) -> bool {
        self.is_needed() || self.scheme == Weights::Auto
    }

    /// The weight in `cell`, or `None` if the scheme has no use for it or may do without.
    #[inline]
    pub(crate) fn weigh(self, cell: &str) -> Result<Option<f64>> {
        if !self.is_wanted() || cell.is_empty() && !self.needs_all {
            return Ok(None);
        }
        if cell.is_empty() {
            return Err(Error::input("the edge has no weight", "give it one, or pass `weights = wc`"));
        }
        let weight = match self.notation.parse(cell) {
            Err(_) if !self.needs_all => return Ok(None),
            weight => weight?,
        };
        if self.accepts(weight) {
            return Ok(Some(weight));
        }
        let (cause, cure) = match self.scheme {
            Weights::File if weight > 1.0 => {
                (NO_PROBABILITY, "pass `weights = proportional` if the weights are counts")
            }
            Weights::File => (NO_PROBABILITY, "correct it"),
            _ => ("is negative", "give counts of at least 0, or pass `weights = wc`"),
        };
        Err(Error::input(format!("the weight {} {cause}", quote(cell)), cure))
    }

    /// Whether [`Self::weigh`] would take this number.
    #[inline]
    pub(crate) fn accepts(self, weight: f64) -> bool {
        match self.scheme {
            Weights::File => (0.0..=1.0).contains(&weight),
            Weights::Auto => weight.is_finite(),
            _ => (0.0..=f64::MAX).contains(&weight),
        }
    }

    /// As [`Self::weigh`], in a format whose writers leave out a count of 1.
    pub(crate) fn weigh_or_one(self, cell: Option<&str>) -> Result<Option<f64>> {
        self.weigh(cell.unwrap_or(if self.scheme == Weights::Proportional { "1" } else { "" }))
    }

    /// Whether the graph gets the weights of these rows. If not, they lose them.
    pub(crate) fn settle(self, batches: &mut [ArcBatch]) -> Result<bool> {
        if self.scheme != Weights::Auto {
            return Ok(self.is_needed());
        }
        if !Weights::are_probabilities(batches.par_iter().flat_map_iter(|batch| batch.weights().iter().copied())) {
            batches.iter_mut().for_each(ArcBatch::drop_weights);
            return Ok(false);
        }
        match batches.iter().map(|batch| batch.len() - batch.weights().len()).sum() {
            0usize => Ok(true),
            lacking => Err(Error::input(
                format!("the weights are probabilities, but {lacking} of the edges have none"),
                "give each edge one, for which `weights = file` names the first line, or pass `weights = wc`",
            )),
        }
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
