//! GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.

use super::vertices::{DeclaredGraph, Element, second_graph};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, mirror_if};
use crate::input::text::{MAX_WHOLE_BYTES, Text, count_lines};
use crate::input::words::{is_space, quote};
use crate::{Error, Result};

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let text = input.whole(MAX_WHOLE_BYTES)?;
    let (mut network, mut path, mut undirected) = (DeclaredGraph::new(options), Vec::<Element>::new(), None);
    // `key` awaits its value.
    let (mut rest, mut line, mut key) = (text.trim_end(), 1, None::<String>);
    while let Some(first) = rest.chars().next() {
        let refuse = |cause: &str| Error::input(cause, "correct it, or pass `format` if it is not GML").at_line(line);
        let token;
        (token, rest) = rest.split_at(match first {
            '"' => rest[1..].find('"').ok_or_else(|| refuse("a quote is opened and not closed"))? + 2,
            '#' => rest.find('\n').unwrap_or(rest.len()),
            _ => rest.find(|it| is_space(it) || "[]\"".contains(it)).unwrap_or(rest.len()).max(first.len_utf8()),
        });
        match (first, key.take()) {
            (_, awaiting) if first == '#' || is_space(first) => key = awaiting,
            (']', Some(key)) => return Err(refuse(&format!("the key {} has no value", quote(&key)))),
            (']', None) => {
                let list = path.pop().ok_or_else(|| refuse("a ] closes no list"))?;
                let label = list.get("label").or(list.get("name")).unwrap_or("");
                match (&*list.name, path.len(), path.first().is_none_or(|top| top.name == "graph")) {
                    ("node", 1, true) => network.add_node(list.get("id"), label, list.line)?,
                    ("edge", 1, true) => network.add_edge(list.ends(), false, list.attributes.iter(), list.line)?,
                    ("graph", 0, _) => undirected = Some(list.is_undirected(list.get("directed").unwrap_or("0"))?),
                    _ => {}
                }
            }
            (_, None) if first.is_alphabetic() || first == '_' => key = Some(token.to_lowercase()),
            (_, None) => return Err(refuse(&format!("{} stands where a key should", quote(token)))),
            ('[', Some(key)) if key == "graph" && undirected.is_some() => return Err(second_graph().at_line(line)),
            ('[', Some(key)) => Element::open(&mut path, key, line).map(drop)?,
            (_, Some(key)) => {
                // GML writes `"` and letters beyond ASCII as entities. A bare `&` is common too, and stays.
                let value = token.trim_matches('"').replace('\n', " ");
                let value = quick_xml::escape::unescape(&value).map(String::from).unwrap_or(value);
                path.last_mut().unwrap_or(&mut Element::default()).attributes.push((key, value));
            }
        }
        line += count_lines(token);
    }
    if let Some(open) = path.last() {
        let cause = format!("the file ends inside the list {} of line {}", quote(&open.name), open.line);
        return Err(Error::input(cause, "check that it is not cut off").at_line(line));
    }
    Ok(Parsed { declared: Some(mirror_if(undirected != Some(false))), ..network.finish(Format::Gml)? })
}
