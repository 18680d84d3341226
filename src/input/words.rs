//! Pieces of a file as words: trimmed, compared, and quoted in messages.

pub(crate) use crate::graph::same_name;
use crate::{Error, Graph, Result};
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// A message shows this many letters of a piece, and a misspelling is judged by as many.
pub(crate) const SHOWN_LETTERS: usize = 60;

/// A message lists this many examples.
pub(crate) const SHOWN_NAMES: usize = 3;

/// A name is offered for another if they are at least this alike, from 0 to 1.
const LEAST_LIKENESS: f64 = 0.5;

/// What it adds to their likeness if one name holds the other, which has at least [`SHORTEST_PART`] bytes.
const PART_LIKENESS: f64 = 0.4;
const SHORTEST_PART: usize = 3;

/// Drops the spaces around a field, non-breaking and invisible ones included.
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => text,
        _ => text.trim_matches(is_space),
    }
}

/// White space, a zero-width space, the byte-order mark of a joined file, or the DOS end-of-file mark.
pub(crate) fn is_space(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}' | '\u{1a}')
}

/// A piece of a file for a message: in quotes, escaped and cut short.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(SHOWN_LETTERS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// What another crate has to say, for a message that gives the line by itself.
pub(crate) fn detail(error: impl std::fmt::Display) -> String {
    let text = error.to_string();
    text.split(" at line ").next().unwrap_or("").chars().filter(|letter| !letter.is_control()).take(200).collect()
}

pub(crate) fn find_node(graph: &Graph, id: &str, advice: &str) -> Result<u32> {
    let cure = || format!("spell ids as the graph does{advice}");
    graph.find(id).ok_or_else(|| Error::input(format!("the graph has no node {}", quote(id)), cure()))
}

/// The first few names, for a message.
pub(crate) fn some_of(mut names: impl Iterator<Item = impl AsRef<str>>) -> String {
    let shown: Vec<_> = names.by_ref().take(SHOWN_NAMES).map(|name| quote(name.as_ref())).collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

/// The cure for a name that is not among `names`: the nearest of them, or else `otherwise`.
pub(crate) fn offer(wanted: &str, names: impl IntoIterator<Item = impl AsRef<str>>, otherwise: String) -> String {
    nearest(wanted, names).map_or(otherwise, |name| format!("did you mean {}?", quote(name.as_ref())))
}

/// The name that `wanted` is most likely a misspelling of.
pub(crate) fn nearest<T: AsRef<str>>(wanted: &str, names: impl IntoIterator<Item = T>) -> Option<T> {
    let start = |name: &str| name.chars().take(SHOWN_LETTERS).flat_map(char::to_lowercase).collect::<String>();
    let wanted = start(wanted);
    let likeness = |name: &str| {
        let part = name.len().min(wanted.len()) >= SHORTEST_PART && (name.contains(&wanted) || wanted.contains(name));
        strsim::normalized_damerau_levenshtein(&wanted, name) + if part { PART_LIKENESS } else { 0.0 }
    };
    let scored =
        names.into_iter().map(|name| (likeness(&start(name.as_ref())), name)).filter(|entry| entry.0 >= LEAST_LIKENESS);
    scored.reduce(|best, entry| if entry.0 > best.0 { entry } else { best }).map(|entry| entry.1)
}

/// Yes or no, as people, spreadsheets and databases write them.
pub(crate) fn truth(cell: &str) -> Option<bool> {
    let is_among = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    if is_among(["yes", "y", "true", "t"]) { Some(true) } else { is_among(["no", "n", "false", "f"]).then_some(false) }
}

/// Whether a cell is what a database or a spreadsheet writes for no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    match cell.as_bytes() {
        // A spreadsheet's errors in any language, such as #REF!, #NAME? and #¡VALOR!. A hashtag has no such end.
        [b'#', _, .., b'!' | b'?'] => !cell.contains(|letter: char| letter.is_lowercase() || letter == ' '),
        [b'#', ..] => matches!(cell, "#N/A" | "#NV" | "#N/D" | "#N/B" | "#Н/Д" | "#GETTING_DATA"),
        [b'E', b'r', b'r', b':', b'5', _, _] => true,
        _ => matches!(cell, "NULL" | "(null)" | "[NULL]" | "\\N" | "<NA>" | "NaT"),
    }
}

/// Whether a cell is what programs and people write for no value, but may also be a name.
pub(crate) fn may_be_missing(cell: &str) -> bool {
    let words = ["null", "NA", "N/A", "NaN", "None", "nil", "-", "unknown", "organic"];
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell is empty, or may stand for no value.
pub(crate) fn is_blank(cell: &str) -> bool {
    cell.is_empty() || is_missing(cell) || may_be_missing(cell)
}

/// `Some(true)` for an id that stands for no value, and `Some(false)` for one that may.
#[doc(hidden)]
pub fn stands_for_nobody(id: &str) -> Option<bool> {
    let id = trim(id);
    if id.is_empty() || is_missing(id) { Some(true) } else { may_be_missing(id).then_some(false) }
}

/// The length of the tuple that `text` starts with, such as `(0, 1)`, or else 0. NetworkX writes ids so.
pub(crate) fn tuple_length(text: &str) -> usize {
    /// Without a limit, a line of open brackets would take quadratic time.
    const LONGEST: usize = 200;
    if !text.starts_with('(') {
        return 0;
    }
    let mut depth = 0;
    let closes = |byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    };
    let end = text.bytes().take(LONGEST).take_while(|byte| !b"\t\n\"".contains(byte)).position(closes);
    end.filter(|&end| text[..end].contains(',')).map_or(0, |end| end + 1)
}

/// Whether a column is named like one that only numbers the rows.
pub(crate) fn is_index_name(name: &str) -> bool {
    const NAMES: [&str; 12] =
        ["", "#", "index", "idx", "unnamed: 0", "index level 0", "row", "row id", "row number", "no", "nr", "line"];
    NAMES.iter().any(|index| same_name(name.trim_end_matches('.'), index))
}

/// Whether a column is named like one of keys, as `referral_id`, `orderNo` and `zip code` are, and `paid` is not.
pub(crate) fn is_key_name(name: &str) -> bool {
    has_word(spaced(name).rsplit(' ').next().unwrap_or(""), "id uid uuid key code no nr number zip index")
}

/// The words of a name in lower case, without a remark in brackets: `createdAt (UTC)` gives `created at`.
pub(crate) fn spaced(name: &str) -> String {
    let (mut words, mut is_after_lower) = (String::new(), false);
    for letter in name.chars().take_while(|letter| !"([".contains(*letter)) {
        if !letter.is_alphanumeric() || letter.is_uppercase() && is_after_lower {
            words.push(' ');
        }
        words.extend(letter.to_lowercase().filter(|letter| letter.is_alphanumeric()));
        is_after_lower = letter.is_lowercase();
    }
    words.trim().into()
}

/// Whether a name has one of these `words`, which spaces part.
pub(crate) fn has_word(name: &str, words: &str) -> bool {
    spaced(name).split(' ').any(|own| words.split(' ').any(|word| word == own))
}

/// How many of the `known` names a row has.
pub(crate) fn count_names(known: &[&str], cells: &[String]) -> usize {
    known.iter().filter(|name| cells.iter().any(|cell| same_name(cell, name))).count()
}

/// What the ways to type one name have in common.
pub(crate) fn folded(name: &str) -> String {
    let letters = name.trim_end_matches(['.', ',']).nfkc().filter(|letter| !letter.is_whitespace());
    letters.flat_map(char::to_lowercase).collect()
}

/// The first two names that `fold` makes alike, and so were probably meant as one.
pub(crate) fn twins<'a>(names: impl Iterator<Item = &'a str>, fold: impl Fn(&str) -> String) -> Option<[String; 2]> {
    let (mut seen, mut folds) = (HashMap::new(), names.map(|name| (fold(name), name)).filter(|it| !it.0.is_empty()));
    folds.find_map(|(fold, name)| seen.insert(fold, name).map(|first| [first, name].map(quote)))
}

/// Whether a trimmed line is a comment.
pub(crate) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%'])
}

/// Whether a cell that starts like a comment has the form of an id, as `#rust` has.
pub(crate) fn is_tag(cell: &str) -> bool {
    cell.len() > 1 && !cell.contains(' ')
}

/// A count or a node's number: digits and nothing else. One past `u64` saturates, so that limits refuse it.
pub(crate) fn count(field: &str) -> Option<u64> {
    (!field.is_empty() && field.bytes().all(|byte| byte.is_ascii_digit())).then(|| field.parse().unwrap_or(u64::MAX))
}

/// Whether a cell labels the row of sums that people put below a table.
pub(crate) fn is_total(cell: &str) -> bool {
    const LABELS: &str =
        "total totals grand_total subtotal sum summe gesamt gesamtergebnis totale totaal total_général total_general";
    // The first two letters spare nearly all ids the comparisons.
    let start = cell.as_bytes().first_chunk::<2>().map(|start| start.map(|letter| letter.to_ascii_lowercase()));
    matches!(start.as_ref(), Some(b"to" | b"gr" | b"su" | b"ge"))
        && LABELS.split(' ').any(|label| same_name(cell.trim_end_matches(':'), label))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_name_is_near_or_absent() {
        let names = ["region", "coupon_rate", "margin"];
        assert_eq!(nearest("Regoin", names), Some("region"));
        assert_eq!(nearest("rate", names), Some("coupon_rate"));
        assert_eq!(nearest("age", names), None);
    }
}
