//! Tells which column holds what.

use super::preview::{Cells, counts_up};
use super::roles::{find_ends, find_pair, names_both_ends};
use crate::input::graph::arcs::shape::{RowShape, Separator, dict_value, is_undirected};
use crate::input::graph::arcs::weights::{Weigher, chosen_weight, weight_rank};
use crate::input::graph::lines::count;
use crate::input::graph::options::ReadOptions;
use crate::input::number::{Notation, is_number};
use crate::input::table::Header;
use crate::input::words::{quote, same_name};
use crate::{Error, Result};

/// Names of a column that numbers the rows.
const INDEXES: [&str; 7] = ["", "id", "index", "unnamed: 0", "edge", "edge id", "row"];

const NAME_THEM: &str = "pass `columns = SOURCE,TARGET` with their names or numbers";

/// The rows that a guess rests on, and their header.
pub(super) struct ColumnChoice<'a> {
    pub(super) header: Option<&'a Header>,
    pub(super) rows: &'a [Cells],
    pub(super) separator: Separator,
}

impl ColumnChoice<'_> {
    pub(super) fn shape(&self, options: &ReadOptions, notices: &mut Vec<String>) -> Result<RowShape> {
        let [source, target] = match &options.columns {
            Some(chosen) => [self.chosen(&chosen[0])?, self.chosen(&chosen[1])?],
            None => self.guess_ends(notices).map_err(|error| error.at_line(self.first_line()))?,
        };
        let mut shape =
            RowShape { source, target, ..RowShape::new(self.separator, self.widths(options), Weigher::new(options)) };
        shape.kind = self.find_kind().filter(|kind| ![source, target].contains(kind));
        self.find_weight(&mut shape, options, notices)?;
        if source == target || shape.weight.is_some_and(|weight| weight == source || weight == target) {
            return Err(Error::input("`columns` names one column twice", "give each role a column of its own"));
        }
        shape.weigher.require(shape.weight.is_some())?;
        if let Some(weight) = shape.weight.filter(|_| shape.weigher.is_needed()) {
            shape.weigher.notation = Notation::of(self.below(weight), self.separator == Separator::Byte(b';'));
        }
        shape.has_tags = self.separator != Separator::Blanks && source.min(target) == 0 && !self.is_numeric(0);
        Ok(shape)
    }

    /// The column's name, or else its number.
    pub(super) fn name(&self, column: usize) -> String {
        self.header_name(column).map_or_else(|| (column + 1).to_string(), String::from)
    }

    /// The column as a message calls it.
    pub(super) fn label(&self, column: usize) -> String {
        format!("column {}", self.header_name(column).map_or_else(|| self.name(column), quote))
    }

    fn header_name(&self, column: usize) -> Option<&str> {
        self.names().get(column).map(String::as_str).filter(|name| !name.is_empty())
    }

    fn names(&self) -> &[String] {
        self.header.map_or(&[], |header| &header.names)
    }

    fn first_line(&self) -> u64 {
        self.header.map_or(self.rows[0].line, |header| header.line)
    }

    /// The header's width, or else the most frequent one. The first row's wins a tie.
    fn width(&self) -> usize {
        let mut widths: Vec<_> = self.rows.iter().map(Cells::width).collect();
        widths.sort_unstable();
        let usual = widths.chunk_by(usize::eq).max_by_key(|run| (run.len(), run[0] == self.rows[0].width()));
        self.header.map_or(usual.map_or(0, |run| run[0]), |header| header.names.len()).max(2)
    }

    /// A table's row may end in empty cells, but between blanks a missing field shifts the others.
    fn widths(&self, options: &ReadOptions) -> std::ops::RangeInclusive<usize> {
        let widest = self.rows.iter().map(Cells::width).max().unwrap_or(0);
        match (self.separator, self.header) {
            _ if options.columns.is_some() && (self.header.is_none() || self.separator == Separator::Blanks) => {
                0..=usize::MAX
            }
            (Separator::Blanks, _) => self.width()..=self.width(),
            (Separator::Byte(_), None) if self.is_numeric(0) && self.is_numeric(1) && widest == 3 => 0..=widest,
            (Separator::Byte(_), _) => 0..=self.width(),
        }
    }

    /// The cells of a column that are not empty.
    fn below(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.get(column)).filter(|cell| !cell.is_empty())
    }

    /// Whether most cells of a column are numbers. A few may be `NA`, or mistakes that get their own error.
    fn is_numeric(&self, column: usize) -> bool {
        let (numbers, words): (Vec<_>, Vec<_>) = self.below(column).take(100).partition(|cell| is_number(cell));
        numbers.len() >= words.len().max(1)
    }

    fn has_dicts(&self, column: usize) -> bool {
        self.below(column).next().is_some_and(|cell| cell.starts_with('{'))
    }

    /// The column that the caller gave by name or by number.
    fn chosen(&self, name: &str) -> Result<usize> {
        let widest = self.rows.iter().map(Cells::width).max().unwrap_or(0).max(self.names().len());
        match (count(name.trim()), self.header) {
            (Some(number), _) if (1..=widest as u64).contains(&number) => Ok(number as usize - 1),
            (Some(_), _) => {
                let cause = format!("there is no column {name}");
                Err(Error::input(cause, format!("give `columns` numbers from 1 to {widest}"))
                    .at_line(self.first_line()))
            }
            (None, Some(header)) => header.column(name),
            (None, None) => {
                let cause = format!("no header has a column {}", quote(name));
                Err(Error::input(cause, "give `columns` numbers, counted from 1").at_line(self.first_line()))
            }
        }
    }

    fn guess_ends(&self, notices: &mut Vec<String>) -> Result<[usize; 2]> {
        self.refuse_matrix()?;
        let ends = match (self.header, find_ends(self.names())) {
            (Some(header), [Some(source), Some(target)]) => {
                for name in [&header.names[source], &header.names[target]] {
                    header.find(name)?;
                }
                return Ok([source, target]);
            }
            (Some(_), found) => self.ends_under_header(found)?,
            (None, _) if self.width() == 2 || self.has_dicts(2) => return Ok([0, 1]),
            (None, _) => match self.ends_without_header()? {
                Some(ends) => ends,
                None => return Ok([0, 1]),
            },
        };
        let [source, target] = ends.map(|column| self.label(column));
        notices.push(format!("{source} is taken as the source and {target} as the target; pass `columns` to choose"));
        Ok(ends)
    }

    fn ends_under_header(&self, found: [Option<usize>; 2]) -> Result<[usize; 2]> {
        let names = self.names();
        let skips_index = names.len() > 2 && INDEXES.iter().any(|index| same_name(&names[0], index));
        let is_free = |&column: &usize| {
            let is_weight = weight_rank(&names[column], None).is_some() && names.len() > 2;
            !(is_weight
                || column == 0 && skips_index
                || found.contains(&Some(column))
                || self.find_kind() == Some(column))
        };
        let free: Vec<_> = (0..names.len()).filter(is_free).collect();
        match (found, find_pair(names), &free[..]) {
            ([None, None], Some(pair), _) => Ok(pair),
            ([None, None], None, &[source, target, ..]) => Ok([source, target]),
            ([Some(source), None], _, &[target]) | ([None, Some(target)], _, &[source]) => Ok([source, target]),
            (_, Some(pair), _) => Ok(pair),
            _ => {
                let listed: Vec<_> = names.iter().take(20).map(|name| quote(name)).collect();
                let cause = format!("the header does not tell the source and the target: {}", listed.join(", "));
                Err(Error::input(cause, NAME_THEM))
            }
        }
    }

    /// The ends of rows with more than two cells, or `None` if they are plainly the first two.
    fn ends_without_header(&self) -> Result<Option<[usize; 2]>> {
        let is_indexed = self.rows.len() > 2 && counts_up(self.rows);
        match [0, 1, 2].map(|column| self.is_numeric(column)) {
            [true, false, false] if is_indexed => Ok(Some([1, 2])),
            [true, true, true] if is_indexed => Ok(Some([0, 1])),
            [true, true, _] | [false, false, true] => Ok(None),
            [false, false, false] if self.separator == Separator::Blanks => Err(Error::input(
                format!("the rows have {} words, so ids may hold spaces", self.width()),
                "put quotes or tabs around the ids, or pass `columns` with the numbers of the source and the target",
            )),
            _ => Ok(Some([0, 1])),
        }
    }

    /// An adjacency matrix would otherwise pass for a few edges between the nodes 0 and 1.
    fn refuse_matrix(&self) -> Result<()> {
        let names = self.names().get(1..).unwrap_or(&[]);
        let is_labelled = names.len() > 1 && self.rows.len() > 1 && {
            names.iter().zip(self.rows).all(|(name, row)| name == row.get(0)) && self.rows.len() <= names.len()
        };
        let is_entry = |cell: &String| cell.parse::<f64>().is_ok_and(|entry| (0.0..=1.0).contains(&entry));
        let is_square = self.rows.len() == self.width() || self.width() > 20;
        let is_bare = self.width() > 2 && is_square && self.rows.iter().all(|row| row.cells.iter().all(is_entry));
        if (is_labelled && self.is_numeric(2) || is_bare && self.width() > 3) && !names_both_ends(self.names()) {
            let cure = format!("save it with one edge a row or, if it has that form, {NAME_THEM}");
            return Err(Error::input("the file looks like an adjacency matrix", cure));
        }
        Ok(())
    }

    /// Gephi's `Type` column.
    fn find_kind(&self) -> Option<usize> {
        let is_named = |name| ["type", "direction", "edge type"].iter().any(|known| same_name(name, known));
        let is_kind = |column| self.below(column).any(|cell| is_undirected(cell).is_some());
        (0..self.names().len()).find(|&column| is_named(&self.names()[column]) && is_kind(column))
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
        let rank = |column| Some((weight_rank(self.header_name(column)?, None)?, column));
        if let Some((_, column)) = others().filter_map(rank).min() {
            shape.weight = Some(column);
            return Ok(());
        }
        let is_index = |column| match self.header {
            Some(_) => INDEXES.iter().any(|index| same_name(self.header_name(column).unwrap_or(""), index)),
            None => column < last_end,
        };
        let mut numeric = others().filter(|&column| !is_index(column) && self.is_numeric(column));
        shape.weight = numeric.next();
        if let (Some(column), Some(header), true) = (shape.weight, self.header, shape.weigher.is_needed()) {
            if let Some(rival) = numeric.next() {
                let cause = format!("both {} and {} could hold the weights", self.label(column), self.label(rival));
                return Err(Error::input(cause, "pass `columns = SOURCE,TARGET,WEIGHT`").at_line(header.line));
            }
            notices.push(format!("{} is taken as the weight; pass `columns` to choose", self.label(column)));
        }
        Ok(())
    }
}
