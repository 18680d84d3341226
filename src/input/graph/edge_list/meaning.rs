//! Decides what each cell of a row means: its ends, its weight, its direction, and which ends may be missing.

use super::ends;
use super::evidence::is_stamp;
use crate::input::graph::arcs::shape::{Gaps, RowShape, dict_value, total_label};
use crate::input::graph::arcs::weights::{Weigher, chosen_weight, weight_rank};
use crate::input::graph::options::ReadOptions;
use crate::input::graph::roles::find_ends;
use crate::input::number::{Notation, is_number};
use crate::input::table::{Row, Separator, Table};
use crate::input::words::{count, has_word, is_comment, is_key_name, stands_for_nobody};
use crate::{Error, Result};
use std::ops::Range;

impl Table {
    pub(super) fn shape(&self, options: &ReadOptions, notices: &mut Vec<String>) -> Result<RowShape> {
        let weigher = Weigher::new(options);
        let [source, target] = match &options.columns {
            Some(chosen) => [self.chosen(&chosen[0])?, self.chosen(&chosen[1])?],
            None => ends::guess(self, weigher.is_needed(), notices).map_err(|error| self.place(error))?,
        };
        // Lists at both ends are rather ids that are tuples.
        if self.has_lists(source) != self.has_lists(target) {
            return Err(self.refuse_lists(if self.has_lists(source) { source } else { target }));
        }
        let (separator, widths) = (self.separator, self.widths(options));
        let mut shape = RowShape { source, target, separator, widths, weigher, ..RowShape::default() };
        shape.kind = self.find_kind().filter(|kind| ![source, target].contains(kind));
        self.find_weight(&mut shape, options, notices)?;
        if source == target || shape.weight.is_some_and(|weight| weight == source || weight == target) {
            return Err(Error::input("`columns` names one column twice", "give each role a column of its own"));
        }
        shape.weigher.require(shape.weight.is_some())?;
        if let Some(weight) = shape.weight.filter(|_| shape.weigher.is_wanted()) {
            shape.weigher.preview(self.below(weight), self.has_semicolons());
        }
        let starts_with_names = source.min(target) == 0 && !self.is_numeric(0);
        shape.has_tags = self.separator != Separator::Blanks
            && (starts_with_names || self.rows.iter().all(|row| is_comment(row.get(0))));
        let is_sum = |row: &Row| total_label(&row.cells).is_some_and(|label| [source, target].contains(&label));
        let ends = self.rows.iter().filter(|row| !is_sum(row)).flat_map(|row| [row.get(source), row.get(target)]);
        let ids = || ends.clone().filter(|id| stands_for_nobody(id).is_none());
        shape.has_number_ids = ids().next().is_some() && ids().all(is_number);
        shape.has_alike_ids = shape.has_number_ids || !ids().any(is_number);
        shape.gaps = self.gaps(&shape, options, notices);
        let word = |end| self.name(end).filter(|name| !is_number(name)).map(String::from);
        shape.header = word(source).zip(word(target)).map(Into::into);
        Ok(shape)
    }

    fn gaps(&self, shape: &RowShape, options: &ReadOptions, notices: &mut Vec<String>) -> Gaps {
        let found = find_ends(self.names());
        let is_referral =
            found.iter().flatten().any(|end| end.is_referral() && [shape.source, shape.target].contains(&end.column));
        let has_zero = |column| self.below(column).any(|id| id == "0");
        if is_referral && has_zero(shape.source) && !has_zero(shape.target) {
            notices.push("the referrer 0 is taken as a node; leave its cells blank if it stands for nobody".into());
        }
        // Between blanks, a missing field is a row that was cut off.
        let is_table = self.separator != Separator::Blanks;
        Gaps {
            blanks: [self.header.is_some() || options.columns.is_some(), is_referral].map(|may| may && is_table),
            sure_marks: self.header.is_some() || shape.has_number_ids,
            doubtful_marks: is_referral || shape.has_number_ids,
        }
    }

    /// A table's row may end in empty cells, but between blanks a missing field shifts the others.
    fn widths(&self, options: &ReadOptions) -> Range<usize> {
        let widest = self.rows.iter().map(Row::width).max().unwrap_or(0);
        match (self.separator, &self.header) {
            _ if options.columns.is_some() && (self.header.is_none() || self.separator == Separator::Blanks) => {
                0..usize::MAX
            }
            (Separator::Blanks, _) => self.width()..self.width() + 1,
            (Separator::Byte(_), None) if self.is_numeric(0) && self.is_numeric(1) && widest == 3 => 0..widest + 1,
            (Separator::Byte(_), _) => 0..self.width() + 1,
        }
    }

    fn find_weight(&self, shape: &mut RowShape, options: &ReadOptions, notices: &mut Vec<String>) -> Result<()> {
        let chosen = chosen_weight(options);
        let last_end = shape.source.max(shape.target);
        if self.has_dicts(last_end + 1) {
            let key = chosen.filter(|name| count(name).is_none());
            let found = self.below(last_end + 1).find_map(|dict| dict_value(dict, key));
            (shape.weight, shape.weight_key) = found.map(|(key, _)| (last_end + 1, key.to_string())).unzip();
            return Ok(());
        }
        if let Some(name) = chosen {
            shape.weight = Some(self.chosen(name)?);
            return Ok(());
        }
        let others = || (0..self.width().max(3)).filter(|column| ![shape.source, shape.target].contains(column));
        let rank = |column| Some((weight_rank(self.name(column)?, None)?, column));
        if let Some((_, column)) = others().filter_map(rank).min() {
            shape.weight = Some(column);
            return Ok(());
        }
        let is_index = |column| match self.header {
            Some(_) => self.is_index(column) || self.name(column).is_some_and(is_key_name),
            None => column < last_end,
        };
        let is_time = |column| {
            has_word(&self.key(column), "date timestamp year created since")
                || self.below(column).all(|cell| cell.parse().is_ok_and(is_stamp))
        };
        let numeric =
            Vec::from_iter(others().filter(|&column| !is_index(column) && !is_time(column) && self.is_numeric(column)));
        shape.weight = numeric.first().copied();
        // Rows of several lengths have their other fields for some other purpose.
        if self.header.is_none() && options.columns.is_some() && self.rows.iter().any(|row| row.width() != self.width())
        {
            shape.weigher.do_without();
        }
        if self.header.is_none() || !shape.weigher.is_wanted() {
            return Ok(());
        }
        // A column of some other name, such as a flag of 0 and 1, is taken unasked only if it looks the part.
        let looks_it = |column: &usize| {
            let notation = Notation::of(self.below(*column), self.has_semicolons());
            let numbers = || self.below(*column).filter_map(|cell| notation.read(cell));
            numbers().all(|number| (0.0..=1.0).contains(&number)) && numbers().any(|number| number.fract() > 0.0)
        };
        match Vec::from_iter(numeric.into_iter().filter(|column| shape.weigher.is_needed() || looks_it(column)))[..] {
            [] => shape.weigher.do_without(),
            [column] => {
                notices.push(format!("{} is taken as the weight; pass `columns` to choose", self.label(column)));
                shape.weight = Some(column);
            }
            [column, rival, ..] => {
                let cause = format!("both {} and {} could hold the weights", self.label(column), self.label(rival));
                let cure = "pass `columns = SOURCE,TARGET,WEIGHT`, or `weights = wc` for neither";
                return Err(self.error(cause, cure));
            }
        }
        Ok(())
    }
}
