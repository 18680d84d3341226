//! Tells whether the first row is a header, and which column holds what.

use super::ReadOptions;
use super::lines::count;
use super::sample::{Cells, Sample};
use super::shape::{Separator, Shape, dict_value, is_undirected};
use super::weights::{Weigher, chosen_weight, weight_rank};
use crate::input::number::{Notation, is_number};
use crate::input::table::{Header, same_name};
use crate::input::text::quote;
use crate::{Error, Result};

/// Words for the source and the target, the surest first. `Source ID` and `from_node` count as their word.
const ENDS: [[&str; 6]; 2] = [
    ["source", "from", "src", "sender", "origin", "influencer"],
    ["target", "to", "dst", "receiver", "destination", "influenced"],
];
/// More words for the target.
const TARGETS: [&str; 4] = ["dest", "tgt", "trg", "recipient"];
/// Names that mean the ends only as a pair.
const PAIRS: [[&str; 2]; 5] = [["u", "v"], ["i", "j"], ["ego", "alter"], ["start", "end"], ["follower", "followee"]];
/// Names of a column that numbers the rows.
const INDEXES: [&str; 7] = ["", "id", "index", "unnamed: 0", "edge", "edge id", "row"];

const NAME_THEM: &str = "pass --columns SOURCE,TARGET with their names or numbers";

/// The names that mark a header.
pub(super) fn end_names() -> Vec<&'static str> {
    ENDS.as_flattened().iter().chain(&TARGETS).copied().collect()
}

/// The column named for the source (0) or the target (1).
fn find_end(names: &[String], end: usize) -> Option<usize> {
    let words = || ENDS[end].iter().chain(TARGETS.iter().filter(|_| end == 1));
    let spelled = |suffix: &str| {
        words().find_map(|word| {
            let spellings = [format!("{word}{suffix}"), format!("{suffix}{word}")];
            names.iter().position(|name| spellings.iter().any(|spelling| same_name(name, spelling)))
        })
    };
    ["", "id", "node", "nodeid", "vertex", "user", "userid", "name"].into_iter().find_map(spelled)
}

fn find_ends(names: &[String]) -> [Option<usize>; 2] {
    [0, 1].map(|end| find_end(names, end))
}

fn names_both_ends(names: &[String]) -> bool {
    !names.iter().all(|name| is_number(name)) && find_ends(names).iter().all(Option::is_some)
}

/// Two columns that are named as a pair: `u` and `v`, `node1` and `node2`, `FamilyA` and `FamilyB`.
fn find_pair(names: &[String]) -> Option<[usize; 2]> {
    let column = |wanted: &str| names.iter().position(|name| same_name(name, wanted));
    let numbered = names.iter().enumerate().take(100).find_map(|(first, name)| {
        let (stem, next) = [('1', '2'), ('A', 'B'), ('a', 'b')]
            .into_iter()
            .find_map(|(mark, next)| Some((name.strip_suffix(mark)?, next)))?;
        stem.starts_with(char::is_alphabetic).then(|| Some([first, column(&format!("{stem}{next}"))?]))?
    });
    numbered.or_else(|| PAIRS.iter().find_map(|[source, target]| Some([column(source)?, column(target)?])))
}

/// Removes the header from the sample's rows and returns it, if there is one.
pub(super) fn take_header(sample: &mut Sample, options: &ReadOptions, notices: &mut Vec<String>) -> Option<Header> {
    let (first, rest) = sample.rows.split_first()?;
    let is_named = is_sure_header(&first.cells, options);
    if !options.header.unwrap_or_else(|| is_named || guess_header(first, rest, notices)) {
        return commented_header(sample, options);
    }
    let has_row_numbers = has_row_numbers(first, rest);
    let Cells { line, cells: mut names } = sample.rows.remove(0);
    if has_row_numbers {
        names.insert(0, String::new());
    }
    Some(Header { names, line })
}

/// The comment above the rows, if it names their columns as NumPy and SNAP do.
pub(super) fn commented_header(sample: &Sample, options: &ReadOptions) -> Option<Header> {
    let (Cells { line, cells }, first) = (sample.comment.as_ref()?, sample.rows.first()?);
    let fits = options.header != Some(false) && cells.len() == first.width() && is_sure_header(cells, options);
    fits.then(|| Header { names: cells.clone(), line: *line })
}

/// Whether a row has known names for both ends, or one that the caller gave.
pub(super) fn is_sure_header(cells: &[String], options: &ReadOptions) -> bool {
    let mut chosen = options.columns.iter().flatten().filter(|name| count(name).is_none());
    names_both_ends(cells) || chosen.any(|name| cells.iter().any(|cell| same_name(cell, name)))
}

/// R's write.table gives no name to its column of row numbers.
pub(super) fn has_row_numbers(header: &Cells, rows: &[Cells]) -> bool {
    !rows.is_empty() && rows.iter().all(|row| row.width() == header.width() + 1) && counts_up(rows)
}

/// Whether the first column numbers the rows from 0 or 1.
fn counts_up(rows: &[Cells]) -> bool {
    [0, 1].into_iter().any(|first| rows.iter().zip(first..).all(|(row, number)| count(row.get(0)) == Some(number)))
}

/// The verdict on a first row that has no name we know.
fn guess_header(first: &Cells, rest: &[Cells], notices: &mut Vec<String>) -> bool {
    let below = |column| rest.iter().map(move |row| row.get(column)).filter(|cell| !cell.is_empty());
    let is_numeric = |column| below(column).next().is_some() && below(column).all(is_number);
    if first.get(0).is_empty() {
        return true;
    }
    let is_id = |cell: &str| below(0).chain(below(1)).any(|id| id == cell);
    if rest.is_empty() || [first.get(0), first.get(1)].into_iter().any(|cell| is_number(cell) || is_id(cell)) {
        return false;
    }
    // `user1,user2` is an edge if other ids start the same way.
    let is_own_stem = |[column, _]: [usize; 2]| {
        let stem = first.get(column).trim_end_matches(['1', 'A', 'a']);
        first.get(column).len() > 1 && !below(0).chain(below(1)).any(|id| id.starts_with(stem))
    };
    let heads_numbers = (0..first.width()).any(|column| !is_number(first.get(column)) && is_numeric(column));
    let names_one_end = find_ends(&first.cells) != [None, None];
    let is_header = heads_numbers || names_one_end || find_pair(&first.cells).is_some_and(is_own_stem);
    let (line, start) = (first.line, quote(&first.cells.join(" ")));
    notices.push(match is_header {
        true => format!("line {line}, {start}, is taken as a header; pass --no-header if it is an edge"),
        false => format!("line {line}, {start}, is taken as an edge; pass --header if it names the columns"),
    });
    is_header
}

/// The rows that a guess rests on, and their header.
pub(super) struct Columns<'a> {
    pub(super) header: Option<&'a Header>,
    pub(super) rows: &'a [Cells],
    pub(super) separator: Separator,
}

impl Columns<'_> {
    pub(super) fn shape(&self, options: &ReadOptions, notices: &mut Vec<String>) -> Result<Shape> {
        let [source, target] = match &options.columns {
            Some(chosen) => [self.chosen(&chosen[0])?, self.chosen(&chosen[1])?],
            None => self.guess_ends(notices).map_err(|error| error.at_line(self.first_line()))?,
        };
        let mut shape =
            Shape { source, target, ..Shape::new(self.separator, self.widths(options), Weigher::new(options)) };
        shape.kind = self.find_kind().filter(|kind| ![source, target].contains(kind));
        self.find_weight(&mut shape, options, notices)?;
        if source == target || shape.weight.is_some_and(|weight| weight == source || weight == target) {
            return Err(Error::input("--columns names one column twice", "give each role a column of its own"));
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
                Err(Error::input(cause, format!("give --columns numbers from 1 to {widest}"))
                    .at_line(self.first_line()))
            }
            (None, Some(header)) => header.column(name),
            (None, None) => {
                let cause = format!("no header has a column {}", quote(name));
                Err(Error::input(cause, "give --columns numbers, counted from 1").at_line(self.first_line()))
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
        notices.push(format!("{source} is taken as the source and {target} as the target; pass --columns to choose"));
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
                "put quotes or tabs around the ids, or pass --columns with the numbers of the source and the target",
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

    fn find_weight(&self, shape: &mut Shape, options: &ReadOptions, notices: &mut Vec<String>) -> Result<()> {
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
                return Err(Error::input(cause, "pass --columns SOURCE,TARGET,WEIGHT").at_line(header.line));
            }
            notices.push(format!("{} is taken as the weight; pass --columns to choose", self.label(column)));
        }
        Ok(())
    }
}
