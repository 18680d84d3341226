//! GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.

use super::vertices::{DeclaredGraph, check_nesting};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, mirror_if};
use crate::input::text::{MAX_ROW_BYTES, Text, too_long};
use crate::input::words::{is_space, quote};
use crate::{Error, Result};
use std::borrow::Cow;

const NOT_GML: &str = "correct it, or pass `format` if the file is not GML";

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let mut parser = Parser { network: DeclaredGraph::new(options), ..Parser::default() };
    input.for_each_line(|number, line| parser.read_line(number, line))?;
    if let Some((_, line)) = parser.open_string {
        return Err(Error::input("a quote is opened and not closed", "close it, or restore the file").at_line(line));
    }
    if let Some((key, line)) = parser.path.last() {
        let cause = format!("the file ends inside the list {} of line {line}", quote(key));
        return Err(Error::input(cause, "check that it is not cut off").at_line(parser.line));
    }
    Ok(Parsed { declared: Some(mirror_if(!parser.directed)), ..parser.network.finish(Format::Gml)? })
}

#[derive(Default)]
struct Parser<'a> {
    network: DeclaredGraph<'a>,
    /// The keys of the open lists, in lower case, with their lines.
    path: Vec<(String, u64)>,
    /// A key that awaits its value.
    key: Option<String>,
    /// The start of a string that runs over several lines, and its first line.
    open_string: Option<(String, u64)>,
    /// Of the open node or edge.
    attributes: Vec<(String, String)>,
    has_graph: bool,
    directed: bool,
    line: u64,
}

impl Parser<'_> {
    fn read_line(&mut self, number: u64, mut line: &str) -> Result<()> {
        self.line = number;
        loop {
            if let Some((mut string, first_line)) = self.open_string.take() {
                let Some((end, rest)) = line.split_once('"') else {
                    string.extend([line, " "]);
                    if string.len() > MAX_ROW_BYTES {
                        return Err(too_long().at_line(first_line));
                    }
                    self.open_string = Some((string, first_line));
                    return Ok(());
                };
                self.value(&unescape(&(string + end)))?;
                line = rest;
            }
            line = line.trim_start_matches(is_space);
            let mut length = 1;
            match line.as_bytes().first() {
                None | Some(b'#') => return Ok(()),
                Some(b'"') => self.open_string = Some((String::new(), number)),
                Some(b'[') => self.open()?,
                Some(b']') => self.close()?,
                Some(_) => {
                    length = line.find(|letter| is_space(letter) || "[]\"".contains(letter)).unwrap_or(line.len());
                    self.word(&line[..length])?;
                }
            }
            line = &line[length..];
        }
    }

    fn word(&mut self, word: &str) -> Result<()> {
        if self.key.is_none() && word.starts_with(|letter: char| letter.is_alphabetic() || letter == '_') {
            self.key = Some(word.to_lowercase());
            return Ok(());
        }
        self.value(word)
    }

    fn take_key(&mut self, found: &str) -> Result<String> {
        self.key.take().ok_or_else(|| Error::input(format!("{} stands where a key should", quote(found)), NOT_GML))
    }

    fn value(&mut self, value: &str) -> Result<()> {
        let key = self.take_key(value)?;
        match &self.path[..] {
            [(graph, _)] if graph == "graph" && key == "directed" => {
                self.directed = match value.to_lowercase().as_str() {
                    "1" | "true" => true,
                    "0" | "false" => false,
                    _ => return Err(Error::input(format!("{} is not a direction", quote(value)), "write 0 or 1")),
                }
            }
            [_, _] => self.attributes.push((key, value.into())),
            _ => {}
        }
        Ok(())
    }

    fn open(&mut self) -> Result<()> {
        let key = self.take_key("[")?;
        if self.path.is_empty() && key == "graph" && std::mem::replace(&mut self.has_graph, true) {
            return Err(Error::input("the file holds a second graph", "save each in a file of its own"));
        }
        self.path.push((key, self.line));
        check_nesting(self.path.len())
    }

    fn close(&mut self) -> Result<()> {
        if let Some(key) = &self.key {
            return Err(Error::input(format!("the key {} has no value", quote(key)), NOT_GML));
        }
        let (key, line) = self.path.pop().ok_or_else(|| Error::input("a ] closes no list", NOT_GML))?;
        let [(parent, _)] = &self.path[..] else { return Ok(()) };
        let attributes = self.attributes.iter().map(|(key, value)| (key.as_str(), value.as_str()));
        let get = |wanted| attributes.clone().find(|(key, _)| *key == wanted).map(|(_, value)| value);
        match (parent.as_str(), key.as_str()) {
            ("graph", "node") => {
                let slot = self.network.add_node(get("id"), line)?;
                self.network.set_label(slot, get("label").or(get("name")).unwrap_or(""));
            }
            ("graph", "edge") => self.network.add_edge([get("source"), get("target")], false, attributes, line)?,
            _ => {}
        }
        self.attributes.clear();
        Ok(())
    }
}

/// GML writes `"` and letters beyond ASCII as entities. A bare `&` is common too, and stays.
fn unescape(string: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(string).unwrap_or(string.into())
}
