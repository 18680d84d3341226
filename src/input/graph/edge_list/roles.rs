//! What the names in a header say about their columns.

use crate::input::graph::lines::count;
use crate::input::graph::options::ReadOptions;
use crate::input::number::is_number;
use crate::input::words::same_name;

/// Words for the source and the target, the surest first. `Source ID` and `from_node` count as their word.
const ENDS: [[&str; 6]; 2] = [
    ["source", "from", "src", "sender", "origin", "influencer"],
    ["target", "to", "dst", "receiver", "destination", "influenced"],
];
/// More words for the target.
const TARGETS: [&str; 4] = ["dest", "tgt", "trg", "recipient"];
/// Names that mean the ends only as a pair.
const PAIRS: [[&str; 2]; 5] = [["u", "v"], ["i", "j"], ["ego", "alter"], ["start", "end"], ["follower", "followee"]];
/// The names that mark a header.
pub(super) fn end_names() -> Vec<&'static str> {
    ENDS.as_flattened().iter().chain(&TARGETS).copied().collect()
}

/// The column named for the source (0) or the target (1).
pub(super) fn find_end(names: &[String], end: usize) -> Option<usize> {
    let words = || ENDS[end].iter().chain(TARGETS.iter().filter(|_| end == 1));
    let spelled = |suffix: &str| {
        words().find_map(|word| {
            let spellings = [format!("{word}{suffix}"), format!("{suffix}{word}")];
            names.iter().position(|name| spellings.iter().any(|spelling| same_name(name, spelling)))
        })
    };
    ["", "id", "node", "nodeid", "vertex", "user", "userid", "name"].into_iter().find_map(spelled)
}

pub(super) fn find_ends(names: &[String]) -> [Option<usize>; 2] {
    [0, 1].map(|end| find_end(names, end))
}

pub(super) fn names_both_ends(names: &[String]) -> bool {
    !names.iter().all(|name| is_number(name)) && find_ends(names).iter().all(Option::is_some)
}

/// Two columns that are named as a pair: `u` and `v`, `node1` and `node2`, `FamilyA` and `FamilyB`.
pub(super) fn find_pair(names: &[String]) -> Option<[usize; 2]> {
    let column = |wanted: &str| names.iter().position(|name| same_name(name, wanted));
    let numbered = names.iter().enumerate().take(100).find_map(|(first, name)| {
        let (stem, next) = [('1', '2'), ('A', 'B'), ('a', 'b')]
            .into_iter()
            .find_map(|(mark, next)| Some((name.strip_suffix(mark)?, next)))?;
        stem.starts_with(char::is_alphabetic).then(|| Some([first, column(&format!("{stem}{next}"))?]))?
    });
    numbered.or_else(|| PAIRS.iter().find_map(|[source, target]| Some([column(source)?, column(target)?])))
}

/// How much a row looks like the header of a table of edges.
pub(crate) fn header_merit(cells: &[String], options: &ReadOptions) -> usize {
    usize::from(is_sure_header(cells, options))
}

/// Whether a row has known names for both ends, or one that the caller gave.
pub(super) fn is_sure_header(cells: &[String], options: &ReadOptions) -> bool {
    let mut chosen = options.columns.iter().flatten().filter(|name| count(name).is_none());
    names_both_ends(cells) || chosen.any(|name| cells.iter().any(|cell| same_name(cell, name)))
}
