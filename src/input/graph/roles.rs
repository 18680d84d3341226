//! What the names in a header say about their columns.

use super::options::ReadOptions;
use crate::input::number::is_number;
use crate::input::words::{count, has_word, same_name};

/// Words for the source and for the target that go together, the surest first.
const FAMILIES: [[&[&str]; 2]; 11] = [
    [&["source"], &["target", "dest", "destination"]],
    [&["from"], &["to"]],
    [&["src"], &["dst", "dest", "tgt", "trg"]],
    [&["sender"], &["receiver", "recipient"]],
    [&["origin"], &["destination", "dest"]],
    [&["influencer"], &["influenced"]],
    [&["start"], &["end"]],
    [&["vertex1"], &["vertex2"]],
    [
        &["referrer", "referer", "referredby", "referring", "recommendedby", "whoreferredyou"],
        &["referred", "referee", "referral"],
    ],
    [&["inviter", "invitor", "invitedby", "inviting", "whoinvitedyou"], &["invitee", "invited"]],
    [&["sponsor", "sponsoredby", "recruiter", "recruitedby", "advocate"], &["sponsored", "recruit", "recruited"]],
];
/// The families from this one on are about referrals.
const FIRST_REFERRAL: usize = 8;
/// Alone, these name ends too seldom: `start` may be a time or a node's id.
const NEED_ID_WORD: [&str; 2] = ["start", "end"];
/// `referral_id` numbers the referrals, while `referral_email` is a person's.
const NOT_ENDS: [&str; 5] = ["referralid", "referralcode", "referralno", "referralnumber", "referralkey"];

/// What may stand before and after the word for an end, as in `FromNodeId`. The surest come first.
const ID_WORDS: [&str; 27] = [
    "id", "node", "vertex", "user", "name", "uid", "uuid", "guid", "key", "index", "idx", "customer", "client",
    "member", "account", "person", "contact", "email", "mail", "address", "phone", "handle", "login", "screen", "code",
    "number", "no",
];
/// No name for an end has more letters.
const LONGEST_NAME: usize = 48;

/// Names that mean the ends only as a pair.
const PAIRS: [[&str; 2]; 5] = [["u", "v"], ["i", "j"], ["ego", "alter"], ["start", "end"], ["follower", "followee"]];

/// Ends are looked for in this many first columns.
pub(super) const SEARCHED_COLUMNS: usize = 200;

/// The names that mark a header.
pub(super) fn end_names() -> Vec<&'static str> {
    let words = FAMILIES.as_flattened().iter().copied().flatten().copied();
    let mut names: Vec<_> = words.filter(|word| !NEED_ID_WORD.contains(word)).collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// A column that is named for the source or the target. The surer of two is the lesser.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NamedEnd {
    /// The rest of the name, as places in [`ID_WORDS`].
    id_words: Vec<usize>,
    family: usize,
    pub(super) column: usize,
}

impl NamedEnd {
    pub(super) fn is_referral(&self) -> bool {
        self.family >= FIRST_REFERRAL
    }

    /// Whether the words go together, as `from` and `to` do, and whether the rest of the names is the same.
    pub(super) fn likeness(&self, other: &Self) -> (bool, bool) {
        (self.family == other.family, self.id_words == other.id_words)
    }
}

/// A name in lower case, with nothing but its letters and digits, and without Neo4j's `(Group)`.
fn letters(name: &str) -> String {
    let name = name.split_once('(').filter(|_| name.contains(':')).map_or(name, |(name, _)| name);
    let is_filler = |letter: char| letter.is_whitespace() || "_-.:?".contains(letter);
    name.chars().filter(|&letter| !is_filler(letter)).take(LONGEST_NAME + 1).flat_map(char::to_lowercase).collect()
}

/// The [`ID_WORDS`] that `letters` consist of.
fn id_words(mut letters: &str) -> Option<Vec<usize>> {
    let mut words = vec![];
    while !letters.is_empty() {
        let word = ID_WORDS.iter().position(|word| letters.starts_with(word))?;
        letters = &letters[ID_WORDS[word].len()..];
        words.push(word);
    }
    Some(words)
}

/// Whether a column is named like one of people or nodes, as `customer_id` and `email` are, and `id` is not.
pub(crate) fn names_people(name: &str) -> bool {
    let is_telling =
        |&word: &usize| !["id", "name", "key", "index", "idx", "code", "number", "no"].contains(&ID_WORDS[word]);
    id_words(&letters(name)).is_some_and(|words| words.iter().any(is_telling))
}

/// The columns that are named for the source, and those for the target, the surest first.
pub(super) fn find_ends(names: &[String]) -> [Vec<NamedEnd>; 2] {
    let mut ends = [vec![], vec![]];
    for (column, name) in names.iter().take(SEARCHED_COLUMNS).map(|name| letters(name)).enumerate() {
        if NEED_ID_WORD.iter().chain(&NOT_ENDS).any(|word| *word == name) {
            continue;
        }
        for (family, words) in FAMILIES.iter().enumerate() {
            for (found, words) in ends.iter_mut().zip(words) {
                let rest = |word: &&str| {
                    let (before, after) = name.split_once(word)?;
                    Some([id_words(before)?, id_words(after)?].concat())
                };
                found.extend(words.iter().find_map(rest).map(|id_words| NamedEnd { id_words, family, column }));
            }
        }
    }
    ends.iter_mut().for_each(|found| found.sort());
    ends
}

/// Whether several columns are named for the source and several for the target, as the parts of two keys are.
pub(super) fn has_split_ends(names: &[String]) -> bool {
    let is_for = |side: usize, name: &str| FAMILIES[..3].iter().any(|family| has_word(name, &family[side].join(" ")));
    let unnumbered =
        || names.iter().take(SEARCHED_COLUMNS).map(|name| name.trim_end_matches(|it: char| it.is_ascii_digit()));
    [0, 1].into_iter().all(|side| unnumbered().filter(|name| is_for(side, name)).count() > 1)
}

pub(super) fn names_both_ends(names: &[String]) -> bool {
    !names.iter().all(|name| is_number(name)) && find_ends(names).iter().all(|found| !found.is_empty())
}

/// Two columns that are named as a pair: `u` and `v`, `node1` and `node2`, `FamilyA` and `FamilyB`.
pub(super) fn find_pair(names: &[String]) -> Option<[usize; 2]> {
    let column = |wanted: &str| names.iter().position(|name| same_name(name, wanted));
    let numbered = names.iter().enumerate().take(SEARCHED_COLUMNS).find_map(|(first, name)| {
        let (stem, next) = [('1', '2'), ('A', 'B'), ('a', 'b')]
            .into_iter()
            .find_map(|(mark, next)| Some((name.strip_suffix(mark)?, next)))?;
        stem.starts_with(char::is_alphabetic).then(|| Some([first, column(&format!("{stem}{next}"))?]))?
    });
    numbered.or_else(|| PAIRS.iter().find_map(|[source, target]| Some([column(source)?, column(target)?])))
}

/// Whether a row has known names for both ends, a referrer beside a customer, or a name that the caller gave.
pub(super) fn is_sure_header(cells: &[String], options: &ReadOptions) -> bool {
    let mut chosen = options.columns.iter().flatten().filter(|name| count(name).is_none());
    let has_referrer = || find_ends(cells)[0].iter().any(NamedEnd::is_referral);
    names_both_ends(cells)
        || chosen.any(|name| cells.iter().any(|cell| same_name(cell, name)))
        || has_referrer() && cells.iter().any(|cell| names_people(cell) || same_name(cell, "id"))
}

/// The notice for two ends that were guessed.
pub(super) fn taken_as_ends([source, target]: [String; 2]) -> String {
    format!("{source} is taken as the source and {target} as the target; pass `columns` to choose")
}

/// How much a row looks like the header of a table of edges.
pub(super) fn header_merit(cells: &[String], options: &ReadOptions) -> usize {
    if is_sure_header(cells, options) { 2 } else { find_pair(cells).is_some().into() }
}
