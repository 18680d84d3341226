//! Which columns of a log hold the campaign, the node and the time.

use super::dates;
use crate::input::number::is_number;
use crate::input::table::{Header, TableRow};
use crate::input::words::{quote, some_of};
use crate::{Error, Graph, Result};

/// What the name of each column ends in, but for a word of [`KEYS`]. The first is the name that the docs use.
const CAMPAIGNS: &str =
    "campaign product item sku cascade topic hashtag article promotion offer kampagne produkt artikel";
const NODES: &str = "node customer user client member person adopter buyer account subscriber email kunde kunden";
const TIMES: &str = "time timestamp date datetime ts t when day week month year period at on created datum zeit fecha";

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
        let all = || 0..header.names.len();
        let holds = |column: usize, test: &dyn Fn(&str) -> bool| rows.iter().any(|row| test(row.get(column)));
        let has_dates = |column| holds(column, &|cell| !is_number(cell) && dates::parse(cell).is_some());
        let has_clocks = |column| holds(column, &|cell| dates::time_of_day(cell).is_some());
        let rank = |column: usize, words| rank(&header.names[column], words);
        let best = |role: &str, mut ranked: Vec<(usize, (bool, Rank))>| {
            let least = ranked.iter().map(|column| column.1).min();
            ranked.retain(|column| Some(column.1) == least);
            if ranked.len() > 1 {
                let names = some_of(ranked.iter().map(|column| &header.names[column.0]));
                return Err(
                    Error::input(format!("the {role} could be in any of {names}"), NAME_THEM).at_line(header.line)
                );
            }
            Ok(ranked.first().map(|column| column.0))
        };
        let missing = |role: &str| {
            let cause = format!("no column is named like a {role}; the first row has {}", header.listed());
            Error::input(cause, NAME_THEM).at_line(header.line)
        };

        let times = all().filter_map(|column| {
            let has_dates = has_dates(column);
            Some((column, (!has_dates, rank(column, TIMES).or(has_dates.then_some(Rank::Unnamed))?)))
        });
        let time = best("time", times.collect())?.ok_or_else(|| missing("time"))?;
        let nodes = all().filter(|&column| column != time).filter_map(|column| {
            let rank =
                rank(column, NODES).or(header.names[column].eq_ignore_ascii_case("id").then_some(Rank::Unnamed))?;
            Some((column, (rank == Rank::Unnamed || !holds(column, &|cell| graph.find(cell).is_some()), rank)))
        });
        let node = best("customer", nodes.collect())?.ok_or_else(|| missing("customer or a node"))?;
        let campaigns = all().filter(|column| ![node, time].contains(column));
        let campaign = best(
            "campaign",
            campaigns.filter_map(|column| Some((column, (false, rank(column, CAMPAIGNS)?)))).collect(),
        )?;
        let is_bare_date = has_dates(time) && !holds(time, &|cell| cell.contains(':'));
        let clocks = all().filter(|&column| is_bare_date && rank(column, TIMES).is_some() && has_clocks(column));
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
