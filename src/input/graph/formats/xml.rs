//! GraphML and GEXF, read as a stream of elements. They have the same parts under other names.
//!
//! Nested graphs are flattened.

use super::vertices::{DeclaredGraph, check_nesting};
use crate::error::read_error;
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, mirror_if, mirror_of_marks};
use crate::input::text::{MAX_ROW_BYTES, Text, too_long};
use crate::input::words::{detail, quote};
use crate::{Error, Result};
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use std::collections::HashMap;
use std::fmt::Display;
use std::io::Read;
use std::sync::Arc;

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let mut reader = Reader::from_reader(input.take(0));
    reader.config_mut().expand_empty_elements = true;
    let (mut document, mut buffer) = (XmlGraph { network: DeclaredGraph::new(options), ..XmlGraph::default() }, vec![]);
    loop {
        buffer.clear();
        reader.get_mut().set_limit(MAX_ROW_BYTES as u64);
        let line = reader.get_ref().get_ref().line;
        let step = match reader.read_event_into(&mut buffer) {
            _ if reader.get_ref().limit() == 0 => Err(too_long()),
            Ok(Event::Start(tag)) => document.open(&tag, line),
            Ok(Event::End(_)) => document.close(),
            Ok(Event::Text(text)) => document.add_text(&text),
            Ok(Event::CData(text)) => document.add_text(&text),
            Ok(Event::GeneralRef(name)) => {
                let entity = format!("&{};", &*name);
                document.add_text(unescape(&entity).as_deref().unwrap_or(&entity))
            }
            Ok(Event::Eof) if document.path.is_empty() => return document.finish(),
            Ok(Event::Eof) => {
                Err(Error::input("the file ends before its last closing tag", "check that it is not cut off"))
            }
            Ok(_) => Ok(()),
            Err(quick_xml::Error::Io(error)) => Err(Arc::try_unwrap(error).map_or_else(bad_xml, read_error)),
            Err(error) => Err(bad_xml(error)),
        };
        step.map_err(|error| error.at_line(line))?;
    }
}

fn bad_xml(error: impl Display) -> Error {
    Error::input(format!("the XML is damaged or cut off ({})", detail(error)), "correct it, or export it again")
}

/// An open element, with what is needed when it closes.
enum Element {
    /// Holds the keys of nodes or of edges, in GEXF.
    Keys {
        for_edges: bool,
    },
    /// Declares an attribute.
    Key {
        name: String,
        for_edges: bool,
    },
    /// The value of a key's attribute where no `Data` gives one.
    Default,
    Graph {
        undirected: bool,
    },
    Node {
        slot: u32,
    },
    Edge {
        ends: [Option<String>; 2],
        undirected: bool,
        attributes: Vec<(String, String)>,
        line: u64,
    },
    /// The value of the attribute with this name.
    Data {
        name: String,
    },
    /// Anything inside a value, such as a drawing.
    Foreign,
    Other,
}

#[derive(Default)]
struct XmlGraph<'a> {
    /// Whether the outermost element says GEXF, and not GraphML.
    is_gexf: bool,
    network: DeclaredGraph<'a>,
    path: Vec<Element>,
    /// The name of each key's attribute.
    keys: HashMap<String, String>,
    edge_defaults: Vec<(String, String)>,
    /// Of the open `Data` or `Default`.
    text: String,
    /// Whether the outermost graph is undirected, if it says.
    undirected: Option<bool>,
    has_graph: bool,
}

impl XmlGraph<'_> {
    fn open(&mut self, tag: &BytesStart, line: u64) -> Result<()> {
        let (get, is_gexf) = (|name| attribute(tag, name), self.is_gexf);
        let element = match (tag.local_name().into_inner(), self.path.last()) {
            (root @ ("graphml" | "gexf"), None) => {
                self.is_gexf = root == "gexf";
                Element::Other
            }
            (root, None) => {
                let cause = format!("the file is XML of the kind {}, not GraphML or GEXF", quote(root));
                return Err(Error::input(cause, "export the graph as GraphML"));
            }
            (_, Some(Element::Data { .. } | Element::Default | Element::Foreign)) => Element::Foreign,
            ("attributes", _) if is_gexf => Element::Keys { for_edges: get("class")?.as_deref() == Some("edge") },
            ("attribute", Some(Element::Keys { for_edges: true })) => {
                let (id, name) = (get("id")?.unwrap_or_default(), get("title")?.unwrap_or_default());
                self.keys.insert(id, name.clone());
                Element::Key { name, for_edges: true }
            }
            ("attvalue", _) if is_gexf => {
                let key = get("for")?.or(get("id")?).unwrap_or_default();
                let name = self.keys.get(&key).cloned().unwrap_or(key);
                if let [.., Element::Edge { attributes, .. }, _] = &mut self.path[..] {
                    attributes.extend(get("value")?.map(|value| (name, value)));
                }
                Element::Other
            }
            ("graph", _) if is_gexf => self.open_graph(get("defaultedgetype")?.as_deref().or(Some("undirected")))?,
            ("key", _) => {
                let id = get("id")?.unwrap_or_default();
                let name = get("attr.name")?.unwrap_or_else(|| id.clone());
                self.keys.insert(id, name.clone());
                Element::Key { name, for_edges: matches!(get("for")?.as_deref(), None | Some("edge" | "all")) }
            }
            ("default", _) => Element::Default,
            ("graph", _) => self.open_graph(get("edgedefault")?.as_deref())?,
            ("node", _) => Element::Node { slot: self.network.add_node(get("id")?.as_deref(), line)? },
            ("edge", _) => {
                let graph = self.path.iter().rfind(|element| matches!(element, Element::Graph { .. }));
                let usual = matches!(graph, Some(Element::Graph { undirected: true }));
                let undirected =
                    says_undirected(get(if is_gexf { "type" } else { "directed" })?.as_deref())?.unwrap_or(usual);
                // GEXF and some writers of GraphML put the weight in the tag.
                let attributes = get("weight")?.map(|weight| ("weight".into(), weight)).into_iter().collect();
                Element::Edge { ends: [get("source")?, get("target")?], undirected, attributes, line }
            }
            ("data", _) => {
                let key = get("key")?.unwrap_or_default();
                Element::Data { name: self.keys.get(&key).cloned().unwrap_or(key) }
            }
            ("hyperedge", _) => return Err(Error::input("hyperedges are not read", "replace each by plain edges")),
            _ => Element::Other,
        };
        self.path.push(element);
        check_nesting(self.path.len())
    }

    fn open_graph(&mut self, edge_default: Option<&str>) -> Result<Element> {
        let undirected = says_undirected(edge_default)?;
        if self.path.len() == 1 {
            if std::mem::replace(&mut self.has_graph, true) {
                return Err(Error::input("the file holds a second graph", "save each in a file of its own"));
            }
            self.undirected = undirected;
        }
        Ok(Element::Graph { undirected: undirected.or(self.undirected) == Some(true) })
    }

    fn add_text(&mut self, text: &str) -> Result<()> {
        if let Some(Element::Data { .. } | Element::Default) = self.path.last() {
            self.text.push_str(text);
        }
        if self.text.len() > MAX_ROW_BYTES { Err(too_long()) } else { Ok(()) }
    }

    fn close(&mut self) -> Result<()> {
        let (closed, text) = (self.path.pop(), std::mem::take(&mut self.text));
        match (closed, self.path.last_mut()) {
            (Some(Element::Default), Some(Element::Key { name, for_edges: true })) => {
                self.edge_defaults.push((name.clone(), text));
            }
            // igraph numbers its nodes n0, n1, … and keeps their real ids in this attribute.
            (Some(Element::Data { name }), Some(Element::Node { slot })) if name == "name" => {
                self.network.set_label(*slot, &text);
            }
            (Some(Element::Data { name }), Some(Element::Edge { attributes, .. })) => attributes.push((name, text)),
            (Some(Element::Edge { ends, undirected, attributes, line }), _) => {
                let all = attributes.iter().chain(&self.edge_defaults).map(|(name, value)| (&name[..], &value[..]));
                self.network.add_edge(ends.each_ref().map(Option::as_deref), undirected, all, line)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Parsed> {
        let marks = mirror_of_marks(&self.network.batches);
        let declared = match self.undirected {
            Some(undirected) if self.network.batches.is_empty() => Some(mirror_if(undirected)),
            None if marks == mirror_if(false) => None,
            _ => Some(marks),
        };
        self.network.keep_labels_if(|id| id.strip_prefix('n').is_some_and(|rest| rest.parse::<u32>().is_ok()));
        Ok(Parsed { declared, ..self.network.finish(if self.is_gexf { Format::Gexf } else { Format::GraphMl })? })
    }
}

fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>> {
    let Some(attribute) = tag.try_get_attribute(name).map_err(bad_xml)? else { return Ok(None) };
    Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(bad_xml)?.into_owned()))
}

/// Reads what a graph or an edge says about direction.
fn says_undirected(value: Option<&str>) -> Result<Option<bool>> {
    let read = |value: &str| match value.trim().to_lowercase().as_str() {
        "undirected" | "mutual" | "false" | "0" => Ok(true),
        "directed" | "true" | "1" => Ok(false),
        _ => Err(Error::input(format!("{} is not a direction", quote(value)), "write directed or undirected")),
    };
    value.map(read).transpose()
}
