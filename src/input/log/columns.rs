//! Which columns of a log hold the campaign, the node and the time, and the same for the tables about it.

use super::dates;
use crate::input::number::is_number;
use crate::input::table::{Header, TableRow};
use crate::input::words::{quote, some_of};
use crate::{Error, Graph, Result};

/// What the name of each column ends in, but for a word of [`KEYS`]. The first is the name that the docs use.
pub(super) const CAMPAIGNS: &str =
    "campaign product item sku cascade topic hashtag article promotion offer kampagne produkt artikel";
const NODES: &str = "node customer user client member person adopter buyer account subscriber email kunde kunden";
pub(super) const TIMES: &str =
    "time timestamp date datetime ts t when day week month year period at on created datum zeit fecha";

/// Words that only say that a column identifies something, the surest first.
const KEYS: [&str; 9] = ["", "id", "key", "code", "number", "nummer", "no", "nr", "name"];

/// A word of this many letters is also found at the end of a longer one, as in `orderdate`.
const SHORTEST_PART: usize = 4;

pub(super) const NAME_THEM: &str =
    "name the columns with `log_columns = CAMPAIGN,NODE,TIME`, where the campaign may be left out";

pub(super) struct Columns {
    pub campaign: Option<usize>,
    pub node: usize,
    pub time: usize,
    /// One with the time of day, where `time` has only the date.
    pub clock: Option<usize>,
}

impl Columns {
    /// The columns that the user gave, by name or by number from 1.
    pub fn given(names: &[String], header: Option<&Header>, width: usize) -> Result<Self> {
        let column = |name: &String| match (header.map(|header| header.find(name)).transpose()?.flatten(), name.parse())
        {
            (Some(column), _) => Ok(column),
            (None, Ok(number)) if (1..=width).contains(&number) => Ok(number - 1),
            (None, number) => match header.filter(|_| number.is_err()) {
                Some(header) => header.column(name),
                None => Err(Error::input(format!("there is no column {}", quote(name)), format!("give 1 to {width}"))),
            },
        };
        match names.iter().map(column).collect::<Result<Vec<_>>>()?[..] {
            [node, time] if node != time => Ok(Self { campaign: None, node, time, clock: None }),
            [campaign, node, time] if node != time && ![node, time].contains(&campaign) => {
                Ok(Self { campaign: Some(campaign), node, time, clock: None })
            }
            _ => Err(Error::input("the log needs two or three different columns", NAME_THEM)),
        }
    }

    /// The columns by their names. The first `rows` decide among names that fit alike.
    pub fn guess(header: &Header, rows: &[TableRow], graph: &Graph) -> Result<Self> {
        let mut finder = Finder::new(header, rows, NAME_THEM);
        let time = finder.take_time(TIMES, |_| true)?.ok_or_else(|| finder.missing("a time"))?;
        let (node, campaign) = (finder.take_node(graph)?, finder.take("campaign", CAMPAIGNS)?);
        let has_clocks = |column| finder.holds(column, |cell| dates::time_of_day(cell).is_some());
        let is_bare_date = finder.has_dates(time) && !finder.holds(time, |cell| cell.contains(':'));
        let is_clock =
            |&column: &usize| is_bare_date && rank(&header.names[column], TIMES).is_some() && has_clocks(column);
        let clocks = (0..header.names.len()).filter(is_clock);
        let clock = if let [clock] = Vec::from_iter(clocks)[..] { Some(clock) } else { None };
        Ok(Self { campaign, node, time, clock })
    }

    pub fn used(&self) -> Vec<usize> {
        [self.campaign, Some(self.node), Some(self.time), self.clock].into_iter().flatten().collect()
    }

    /// Says what was guessed, if the table has other columns that could have been meant.
    pub fn notice(&self, header: &Header) -> Option<String> {
        let name = |column: usize| quote(&header.names[column]);
        let (node, mut time) = (name(self.node), name(self.time));
        time.extend(self.clock.map(|clock| format!(" with {}", name(clock))));
        let campaign =
            self.campaign.map_or("no column as the campaign".into(), |column| name(column) + " as the campaign");
        (header.names.iter().filter(|name| !name.is_empty()).count() > self.used().len()).then(|| {
            format!("the log is read with {node} as the adopter, {time} as the time and {campaign}; if not so, pass `log_columns`")
        })
    }
}

/// Gives each role the column that fits it best, of those that have no role yet.
pub(super) struct Finder<'a> {
    header: &'a Header,
    /// The first rows, which decide among names that fit alike.
    rows: &'a [TableRow],
    /// What to do if no column fits, or several.
    cure: &'a str,
    taken: Vec<usize>,
}

impl<'a> Finder<'a> {
    pub fn new(header: &'a Header, rows: &'a [TableRow], cure: &'a str) -> Self {
        Self { header, rows, cure, taken: vec![] }
    }

    /// The column with the least `rank`, if any has one.
    pub fn take_where<R: Ord>(&mut self, role: &str, rank: impl Fn(usize) -> Option<R>) -> Result<Option<usize>> {
        let free = (0..self.header.names.len()).filter(|column| !self.taken.contains(column));
        let ranked = Vec::from_iter(free.filter_map(|column| Some((column, rank(column)?))));
        let least = ranked.iter().map(|column| &column.1).min();
        let best = Vec::from_iter(ranked.iter().filter(|column| Some(&column.1) == least).map(|column| column.0));
        if best.len() > 1 {
            let names = some_of(best.iter().map(|&column| &self.header.names[column]));
            return Err(
                Error::input(format!("the {role} could be in any of {names}"), self.cure).at_line(self.header.line)
            );
        }
        self.taken.extend(&best);
        Ok(best.first().copied())
    }

    /// The column whose name ends in one of `words`.
    pub fn take(&mut self, role: &str, words: &str) -> Result<Option<usize>> {
        let names = &self.header.names;
        self.take_where(role, |column| rank(&names[column], words))
    }

    /// The column whose name has one of `words`.
    pub fn take_with_word(&mut self, role: &str, words: &[&str]) -> Result<Option<usize>> {
        let names = &self.header.names;
        let has_word = |name: &str| name.split(' ').any(|own| words.contains(&own.strip_suffix("date").unwrap_or(own)));
        self.take_where(role, |column| has_word(&spaced(&names[column])).then_some(names[column] != role))
    }

    /// The column of dates, or else one that is named like times. One that `is_likely` goes before other names.
    pub fn take_time(&mut self, words: &str, is_likely: impl Fn(usize) -> bool) -> Result<Option<usize>> {
        let (names, dated) =
            (&self.header.names, Vec::from_iter((0..self.header.names.len()).map(|column| self.has_dates(column))));
        self.take_where("time", |column| {
            let rank = rank(&names[column], words).or(dated[column].then_some(Rank::Unnamed))?;
            Some((!dated[column], !is_likely(column), rank))
        })
    }

    pub fn take_node(&mut self, graph: &Graph) -> Result<usize> {
        let (names, rows) = (&self.header.names, self.rows);
        let node = self.take_where("customer", |column| {
            let rank =
                rank(&names[column], NODES).or(names[column].eq_ignore_ascii_case("id").then_some(Rank::Unnamed))?;
            Some((rank == Rank::Unnamed || !rows.iter().any(|row| graph.find(row.get(column)).is_some()), rank))
        });
        node?.ok_or_else(|| self.missing("a customer or a node"))
    }

    pub fn missing(&self, role: &str) -> Error {
        let cause = format!("no column is named like {role}; the first row has {}", self.header.listed());
        Error::input(cause, self.cure).at_line(self.header.line)
    }

    fn holds(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        self.rows.iter().any(|row| test(row.get(column)))
    }

    fn has_dates(&self, column: usize) -> bool {
        self.holds(column, |cell| !is_number(cell) && dates::parse(cell).is_some())
    }
}

/// How surely a name stands for a role, the surest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Documented,
    /// Such as `Customer ID`, with the place of its last word in [`KEYS`].
    Whole(usize),
    /// Such as `Billing Customer ID`.
    Part(usize),
    Unnamed,
}

fn rank(name: &str, role_words: &str) -> Option<Rank> {
    let name = spaced(name);
    let name = name.trim();
    let rank_of = |(place, key): (usize, &str), (order, word): (usize, &str)| {
        let stem = name.strip_suffix(key)?.trim_end();
        let before = stem.strip_suffix(word);
        let is_part = before.is_some_and(|before| before.ends_with(' ') || word.len() >= SHORTEST_PART);
        match before {
            Some("") if (place, order) == (0, 0) => Some(Rank::Documented),
            Some("") => Some(Rank::Whole(place)),
            // As in `date of purchase`.
            _ => (is_part || word == "date" && stem.starts_with("date ")).then_some(Rank::Part(place)),
        }
    };
    let words = || role_words.split(' ').enumerate();
    KEYS.into_iter().enumerate().flat_map(|key| words().filter_map(move |word| rank_of(key, word))).min()
}

/// The words of a name in lower case, without a remark in brackets: `createdAt (UTC)` gives `created at`.
fn spaced(name: &str) -> String {
    let (mut words, mut is_after_lower) = (String::new(), false);
    for letter in name.chars().take_while(|letter| !"([".contains(*letter)) {
        if !letter.is_alphanumeric() || letter.is_uppercase() && is_after_lower {
            words.push(' ');
        }
        words.extend(letter.to_lowercase().filter(|letter| letter.is_alphanumeric()));
        is_after_lower = letter.is_lowercase();
    }
    words
}
