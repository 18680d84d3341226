//! Tells a file's format from its first lines. Its name only breaks a tie.

use super::formats::{lgl, matrix_market, metis};
use super::options::{Format, ReadOptions};
use crate::input::source::{Kind, Source};
use crate::input::table::fields;
use crate::input::text::Text;
use crate::input::words::is_comment;
use crate::{Error, Result};

/// The format, or `None` for rows of cells, whose preview tells their layout.
pub(super) fn format(source: &Source, options: &ReadOptions) -> Result<Option<Format>> {
    if source.origin.kind != Kind::Text {
        return Ok(None);
    }
    let (input, extension) = (&source.text, source.origin.name.rsplit_once('.').map_or("", |parts| parts.1));
    if options.columns.is_none() && lgl::recognise(input, extension) {
        return Ok(Some(Format::Lgl));
    }
    let mut lines = input.head_lines().skip_while(|(_, line)| is_comment(line) && !matrix_market::is_banner(line));
    let Some((number, first)) = lines.next() else { return Ok(None) };
    if let Some(kind) = foreign_kind(input, first) {
        let cure = "export the graph as an edge list, CSV or GraphML; if it is an edge list, pass `format = edge-list`";
        return Err(Error::input(format!("the file looks like {kind}, which is not read"), cure).at_line(number));
    }
    let keyword = fields(first).next().unwrap_or("").to_lowercase();
    Ok(if matrix_market::is_banner(first) {
        Some(Format::MatrixMarket)
    } else if is_xml(first) {
        // The reader tells the two kinds apart.
        Some(Format::GraphMl)
    } else if lines_of_json(input).next().is_some_and(is_json) {
        Some(Format::NodeLink)
    } else if ["*vertices", "*network"].contains(&keyword.as_str()) {
        Some(Format::Pajek)
    } else if is_gml(input) {
        Some(Format::Gml)
    } else if options.header.is_none() && options.columns.is_none() && extension != "adjlist" {
        metis::recognise(input, extension)?.then_some(Format::Metis)
    } else {
        None
    })
}

fn is_xml(first: &str) -> bool {
    ["<?xml", "<!--", "<graphml", "<gexf", "<!DOCTYPE graphml"].iter().any(|start| first.starts_with(start))
}

/// The first lines, but for those that people put above JSON. The reader refuses them, where edges would hide the cause.
fn lines_of_json<'a>(input: &'a Text) -> impl Iterator<Item = &'a str> {
    let is_above = |line: &&str| is_comment(line) || line.starts_with("//") || line.starts_with("```");
    input.head_lines().map(|(_, line)| line).skip_while(is_above)
}

fn is_json(first: &str) -> bool {
    let start: String = first.chars().filter(|letter| !letter.is_whitespace()).take(2).collect();
    ["{\"", "[{", "[[", "{", "["].contains(&&*start)
}

/// Whether `graph [` opens the file, after any pairs such as `Creator "…"`.
fn is_gml(input: &Text) -> bool {
    let words = input.head_lines().filter(|(_, line)| !is_comment(line)).flat_map(|(_, line)| fields(line));
    let start = words.take(40).fold(String::new(), |start, word| start + "\n" + word).to_lowercase();
    start.contains("\ngraph[") || start.contains("\ngraph\n[")
}

/// Formats that could otherwise pass for an edge list with odd ids.
fn foreign_kind(input: &Text, first: &str) -> Option<&'static str> {
    let first = first.chars().take(200).flat_map(char::to_lowercase).collect::<String>();
    let starts = |starts: &[&str]| starts.iter().any(|start| first.starts_with(start));
    let is_problem = |line: &str| line.starts_with("p ") && fields(line).count() == 4;
    if is_dot(input.head()) {
        Some("Graphviz DOT")
    } else if is_ucinet(input) {
        Some("UCINET DL")
    } else if starts(&["nodedef>"]) {
        Some("GDF")
    } else if starts(&["version https://git-lfs"]) {
        Some("a Git LFS pointer to the real file")
    } else {
        let mut lines = input.head_lines().map(|(_, line)| line).skip_while(|line| fields(line).next() == Some("c"));
        let is_arc = |line: &str| matches!(fields(line).next(), Some("a" | "e" | "c" | "n"));
        (lines.next().is_some_and(is_problem) && lines.next().is_some_and(is_arc)).then_some("DIMACS")
    }
}

/// Whether `graph {` or `digraph NAME {` opens the file, after any comments.
fn is_dot(mut text: &str) -> bool {
    let marks = [("//", "\n"), ("#", "\n"), ("/*", "*/")];
    while let Some(rest) =
        marks.iter().find_map(|(open, close)| text.trim_start().strip_prefix(open)?.split_once(close))
    {
        text = rest.1;
    }
    let opening = text.split_once('{').map_or("", |parts| parts.0).to_lowercase();
    let words: Vec<_> = fields(&opening).skip_while(|&word| word == "strict").take(3).collect();
    matches!(words[..], ["graph" | "digraph"] | ["graph" | "digraph", _])
}

/// Whether `DL` opens the file, and a setting such as `n = 9` follows.
fn is_ucinet(input: &Text) -> bool {
    let lines = input.head_lines().map(|(_, line)| line).filter(|line| !is_comment(line));
    let mut words = lines.flat_map(|line| line.split([' ', '\t', ',', '=', ':'])).filter(|word| !word.is_empty());
    let is_among = |word: &str, known: &[&str]| known.iter().any(|known| word.eq_ignore_ascii_case(known));
    words.next().is_some_and(|word| is_among(word, &["dl"]))
        && words.next().is_some_and(|word| is_among(word, &["n", "nr", "nc", "nm", "format", "labels"]))
        && words.take(1 << 16).any(|word| is_among(word, &["data", "labels", "format"]))
}
