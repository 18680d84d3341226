//! LGL, as igraph saves it: a line `# node`, and then a line with each of its targets and optionally a weight.

use crate::input::graph::arcs::scan::Scan;
use crate::input::graph::arcs::weights::Weigher;
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::Parsed;
use crate::input::number::is_number;
use crate::input::table::fields;
use crate::input::text::Text;
use crate::input::words::quote;
use crate::{Error, Result};
use std::collections::HashSet;

enum Line<'a> {
    Source(&'a str),
    Target(&'a str, Option<&'a str>),
}

fn parse(text: &str) -> Option<Line<'_>> {
    let source = text.strip_prefix('#');
    let mut fields = fields(source.unwrap_or(text));
    match (source, fields.next()?, fields.next(), fields.next()) {
        (Some(_), id, None, _) => Some(Line::Source(id)),
        (None, id, weight, None) if weight.is_none_or(is_number) => Some(Line::Target(id, weight)),
        _ => None,
    }
}

/// Whether the file is LGL, and not an edge list with comments of one word.
pub(crate) fn recognise(input: &Text, extension: &str) -> bool {
    let (mut sources, mut targets, mut loops) = (vec![], vec![], 0);
    for (_, text) in input.head_lines() {
        match (parse(text), sources.last()) {
            (Some(Line::Source(id)), _) => sources.push(id),
            (Some(Line::Target(id, _)), Some(&source)) => {
                loops += usize::from(id == source);
                targets.push(id);
            }
            _ => return false,
        }
    }
    let distinct: HashSet<_> = targets.iter().collect();
    let reached = sources.iter().filter(|source| distinct.contains(source)).count();
    // Comments that name each source of an edge list would make every line a loop.
    let fits = sources.len() > 1 && 3 * reached >= sources.len() && 2 * loops < targets.len();
    !sources.is_empty() && (extension == "lgl" || fits)
}

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let (mut scan, weigher) = (Scan::default(), Weigher::new(options));
    let (mut source, mut has_weights) = (None::<String>, false);
    scan.add(|arcs| {
        input.for_each_line(|_, text| match (parse(text), &source) {
            _ if text.is_empty() => Ok(()),
            (Some(Line::Source(id)), _) => arcs.add_node(source.insert(id.into())),
            (Some(Line::Target(id, weight)), Some(source)) => {
                has_weights |= weight.is_some();
                arcs.add_arc([source, id], weigher.weigh_or_one(weight)?)
            }
            _ => Err(Error::input(
                format!("{} is not a line of LGL", quote(text)),
                "follow each line \"# node\" by its targets, or pass `format` if the file is not LGL",
            )),
        })
    })?;
    weigher.require(has_weights)?;
    let guess = "the file is read as LGL, in which each \"# node\" is followed by its targets; pass `format` to choose";
    let notices = Vec::from_iter(options.format.is_none().then(|| guess.into()));
    Ok(Parsed { weight_column: has_weights.then(|| "column 2".into()), notices, ..scan.finish(Format::Lgl, false)? })
}
