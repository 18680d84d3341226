//! GraphML and GEXF, read as a stream of elements. They have the same parts under other names.
//!
//! Nested graphs are flattened.

use super::vertices::{DeclaredGraph, Element, second_graph};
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
use std::io::Read;
use std::sync::Arc;

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let (mut reader, mut buffer) = (Reader::from_reader(input.take(0)), vec![]);
    reader.config_mut().expand_empty_elements = true;
    let mut document = XmlGraph { network: DeclaredGraph::new(options), ..XmlGraph::default() };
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
            Ok(Event::Eof) => Err(bad_xml("it ends before its last closing tag")),
            Ok(_) => Ok(()),
            Err(quick_xml::Error::Io(error)) => Err(Arc::try_unwrap(error).map_or_else(bad_xml, read_error)),
            Err(error) => Err(bad_xml(error)),
        };
        step.map_err(|error| error.at_line(line))?;
    }
}

fn bad_xml(error: impl std::fmt::Display) -> Error {
    Error::input(format!("the XML is damaged or cut off ({})", detail(error)), "correct it, or export it again")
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
    /// Of the open value.
    text: String,
    /// Once the outermost graph is closed: whether it is undirected, if it says.
    undirected: Option<Option<bool>>,
}

impl XmlGraph<'_> {
    fn open(&mut self, tag: &BytesStart, line: u64) -> Result<()> {
        let name = tag.local_name().into_inner();
        if self.path.is_empty() && name != "graphml" && name != "gexf" {
            let cause = format!("the file is XML of the kind {}, not GraphML or GEXF", quote(name));
            return Err(Error::input(cause, "export the graph as GraphML"));
        }
        self.is_gexf |= self.path.is_empty() && name == "gexf";
        let element = Element::open(&mut self.path, name.into(), line)?;
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(bad_xml)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(bad_xml)?;
            element.attributes.push((attribute.key.into_inner().into(), value.into()));
        }
        Ok(())
    }

    fn add_text(&mut self, text: &str) -> Result<()> {
        self.text.extend(self.path.last().is_some_and(is_value).then_some(text));
        if self.text.len() > MAX_ROW_BYTES { Err(too_long()) } else { Ok(()) }
    }

    fn close(&mut self) -> Result<()> {
        // Anything inside a value, such as a drawing, is foreign.
        let (closed, text) = (self.path.pop(), std::mem::take(&mut self.text));
        let Some(closed) = closed.filter(|_| !self.path.iter().any(is_value)) else { return Ok(()) };
        let name = |key: &str| self.keys.get(key).map_or(key, String::as_str).to_owned();
        let key = closed.get("key").or(closed.get("for")).or(closed.get("id")).unwrap_or("");
        match (&*closed.name, &mut self.path[..]) {
            ("default", [.., parent]) => parent.attributes.push(("default".into(), text)),
            ("data", [.., parent]) => parent.values.push((name(key), text)),
            ("attvalue", [.., parent, _]) => parent.values.extend(closed.get("value").map(|it| (name(key), it.into()))),
            ("key" | "attribute", [.., parent]) if parent.get("class") != Some("node") => {
                let id = closed.get("id").unwrap_or("");
                let name = closed.get("attr.name").or(closed.get("title")).unwrap_or(id);
                let default =
                    closed.get("default").filter(|_| matches!(closed.get("for"), None | Some("edge" | "all")));
                self.edge_defaults.extend(default.map(|value| (name.into(), value.into())));
                self.keys.insert(id.into(), name.into());
            }
            ("graph", [_]) if self.undirected.is_some() => return Err(second_graph().at_line(closed.line)),
            ("graph", [_]) => self.undirected = Some(self.says_undirected(&closed)?),
            ("node", _) => {
                // igraph numbers its nodes n0, n1, … and keeps their real ids in this attribute.
                let label = closed.values.iter().find(|value| value.0 == "name" && !self.is_gexf);
                self.network.add_node(closed.get("id"), label.map_or("", |label| &label.1), closed.line)?;
            }
            ("edge", _) => {
                let graphs = self.path.iter().rev().filter(|element| element.name == "graph");
                let said = [&closed].into_iter().chain(graphs).find_map(|it| self.says_undirected(it).transpose());
                // GEXF and some writers of GraphML put the weight in the tag.
                let own = closed.attributes.iter().filter(|attribute| attribute.0 == "weight");
                let (ends, values) = (closed.ends(), own.chain(&closed.values).chain(&self.edge_defaults));
                self.network.add_edge(ends, said.transpose()? == Some(true), values, closed.line)?;
            }
            ("hyperedge", _) => return Err(Error::input("hyperedges are not read", "replace each by plain edges")),
            _ => {}
        }
        Ok(())
    }

    /// What a graph or an edge says about direction.
    fn says_undirected(&self, element: &Element) -> Result<Option<bool>> {
        let value = match (self.is_gexf, element.name == "graph") {
            (true, true) => element.get("defaultedgetype").or(Some("undirected")),
            (true, false) => element.get("type"),
            (false, true) => element.get("edgedefault"),
            (false, false) => element.get("directed"),
        };
        value.map(|value| element.is_undirected(value)).transpose()
    }

    fn finish(mut self) -> Result<Parsed> {
        let marks = mirror_of_marks(&self.network.batches);
        let declared = match self.undirected.flatten() {
            Some(undirected) if self.network.batches.is_empty() => Some(mirror_if(undirected)),
            None if marks == mirror_if(false) => None,
            _ => Some(marks),
        };
        if !self.network.vertices.keys().all(|id| id.strip_prefix('n').is_some_and(|it| it.parse::<u32>().is_ok())) {
            self.network.vertices.values_mut().for_each(|vertex| vertex.label.clear());
        }
        Ok(Parsed { declared, ..self.network.finish(if self.is_gexf { Format::Gexf } else { Format::GraphMl })? })
    }
}

fn is_value(element: &Element) -> bool {
    element.name == "data" || element.name == "default"
}
