//! Node-link JSON, as NetworkX, D3 and Cytoscape save it: a list of nodes, and a list of links between them.
//!
//! The lists are read one element at a time, so a large file is never held whole.

use super::metered::{Meter, Metered};
use super::vertices::DeclaredGraph;
use crate::graph::IdList;
use crate::input::graph::lines::{GraphText, count};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, mirror_if};
use crate::{Error, Result, memory};
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

const CURE: &str = "give a list \"nodes\" and a list \"links\" whose entries have a \"source\" and a \"target\", as \
    networkx.node_link_data does";

pub(crate) fn read(input: GraphText, options: &ReadOptions) -> Result<Parsed> {
    let meter = Meter::new();
    let mut json = serde_json::Deserializer::from_reader(Metered { text: input.stream_from(1), meter: &meter });
    let mut lists = NodeLink {
        network: DeclaredGraph::new(options),
        meter: &meter,
        nodes: IdList::default(),
        node_lines: vec![],
        has_links: false,
        has_quoted_ends: false,
        directed: None,
    };
    if let Err(error) = JsonPart(&mut lists, Content::Graph).deserialize(&mut json).and_then(|()| json.end()) {
        let message = error.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
        let damaged = || Error::input(format!("the JSON is damaged, or is no node-link graph ({message:.200})"), CURE);
        return Err(meter.take_failure().unwrap_or_else(damaged).at_line(meter.line()));
    }
    lists.finish()
}

struct NodeLink<'a> {
    network: DeclaredGraph<'a>,
    meter: &'a Meter,
    /// The id of each listed node, or `""`. They are declared last, when it is known what the links go by.
    nodes: IdList,
    node_lines: Vec<u64>,
    has_links: bool,
    /// Whether some link has an end that is not a number.
    has_quoted_ends: bool,
    directed: Option<bool>,
}

impl NodeLink<'_> {
    fn add_node(&mut self, node: &Value, line: u64) -> Result<()> {
        let before = self.nodes.bytes();
        self.nodes.push(&id_of(node).unwrap_or_default());
        self.node_lines.push(line);
        memory::require_growth(before, self.nodes.bytes(), || "holding the graph's ids".into())
    }

    fn add_link(&mut self, link: &Value, line: u64) -> Result<()> {
        let link = fields_of(link).ok_or_else(|| Error::input("the JSON has a link that is not an object", CURE))?;
        let ends = [["source", "from"], ["target", "to"]].map(|keys| keys.iter().find_map(|key| link.get(*key)));
        self.has_quoted_ends |= !ends.iter().flatten().all(|end| end.is_u64());
        let ends = ends.map(|end| id_of(end?));
        let attributes: Vec<_> = link.iter().filter_map(|(key, value)| Some((&key[..], scalar(value)?))).collect();
        let attributes = attributes.iter().map(|(key, value)| (*key, &value[..]));
        self.network.add_edge(ends.each_ref().map(Option::as_deref), false, attributes, line)
    }

    fn finish(mut self) -> Result<Parsed> {
        if !self.has_links {
            return Err(Error::input("the JSON has no list of links", CURE));
        }
        // D3's links give a node's place in the list, and not its id.
        let is_place = |end: &str| count(end).is_some_and(|place| place < self.nodes.len() as u64);
        let goes_by_place = !self.has_quoted_ends && self.network.ids().iter().all(is_place) && {
            let listed: std::collections::HashSet<_> = self.nodes.iter().collect();
            listed.contains("") || !self.network.ids().iter().all(|end| listed.contains(end))
        };
        if self.nodes.len() == 0 {
            self.network.declare_all();
        }
        for (place, (id, &line)) in self.nodes.iter().zip(&self.node_lines).enumerate() {
            if goes_by_place {
                let slot = self.network.add_node(Some(&place.to_string()), line)?;
                self.network.set_label(slot, id);
            } else {
                self.network.add_node(Some(id), line)?;
            }
        }
        let declared = self.directed.map(|directed| mirror_if(!directed));
        let mut parsed = Parsed { declared, ..self.network.finish(Format::NodeLink)? };
        if goes_by_place && self.nodes.iter().any(|id| count(id).is_some()) {
            parsed
                .notices
                .push("the links do not fit the ids, so they are taken as places in the list of nodes".into());
        }
        Ok(parsed)
    }
}

/// The fields of a node or a link. Cytoscape keeps them under `data`.
fn fields_of(element: &Value) -> Option<&Map<String, Value>> {
    let is_wrapped = ["id", "source", "from"].iter().all(|key| element.get(key).is_none());
    element.get("data").and_then(Value::as_object).filter(|_| is_wrapped).or(element.as_object())
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// The id that a value stands for. A list is a tuple, and is spelled as Python does.
fn id_of(value: &Value) -> Option<String> {
    match value {
        Value::Object(_) => ["id", "name", "key", "label"].iter().find_map(|key| id_of(fields_of(value)?.get(*key)?)),
        Value::Array(parts) => {
            let spell = |part: &Value| part.as_str().map(|text| format!("'{text}'")).or_else(|| id_of(part));
            Some(format!("({})", parts.iter().map(spell).collect::<Option<Vec<_>>>()?.join(", ")))
        }
        _ => scalar(value),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Content {
    /// An object with the lists, or the links alone.
    Graph,
    Nodes,
    Links,
}

/// Reads one value of the document into the lists.
struct JsonPart<'a, 'b>(&'a mut NodeLink<'b>, Content);

impl<'de> DeserializeSeed<'de> for JsonPart<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        if self.1 == Content::Graph { json.deserialize_any(self) } else { json.deserialize_seq(self) }
    }
}

impl<'de> Visitor<'de> for JsonPart<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list of nodes or links")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        while let Some(key) = object.next_key::<String>()? {
            self.0.meter.start_piece();
            match &key[..] {
                "directed" => self.0.directed = object.next_value()?,
                "elements" => object.next_value_seed(JsonPart(self.0, Content::Graph))?,
                "nodes" => object.next_value_seed(JsonPart(self.0, Content::Nodes))?,
                "links" | "edges" => object.next_value_seed(JsonPart(self.0, Content::Links))?,
                _ => object.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let Self(lists, content) = self;
        lists.has_links |= content != Content::Nodes;
        while let Some(element) = list.next_element::<Value>()? {
            let line = lists.meter.start_piece();
            let added =
                if content == Content::Nodes { lists.add_node(&element, line) } else { lists.add_link(&element, line) };
            added.map_err(|error| de::Error::custom(lists.meter.fail(error)))?;
        }
        Ok(())
    }
}
