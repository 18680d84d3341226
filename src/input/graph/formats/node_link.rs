//! Node-link JSON, as NetworkX, D3, Gephi and Cytoscape save it: a list of nodes, and a list of links between them.
//!
//! The lists are read one element at a time, so a large file is never held whole. So is JSON Lines, with a link
//! on each line. Only the layouts of [`json_tables`] are held.

use super::json_tables;
use super::metered::{Meter, Metered};
use super::vertices::DeclaredGraph;
use crate::graph::{IdList, Mirror};
use crate::input::graph::arcs::shape::is_undirected;
use crate::input::graph::lines::{GraphText, count};
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, mirror_if, mirror_of_marks};
use crate::input::graph::roles::{find_ends, find_pair, names_both_ends};
use crate::input::words::{quote, same_name};
use crate::{Error, Result, memory};
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

const CURE: &str = "give a list \"nodes\" and a list \"links\" whose entries have a \"source\" and a \"target\", as \
    networkx.node_link_data does";

/// The keys under which a link may keep its attributes.
const ATTRIBUTE_KEYS: [&str; 4] = ["attributes", "metadata", "properties", "data"];

/// The memory that a byte of JSON may take once it is parsed and turned into links.
const PARSED_BYTES_A_BYTE: usize = 200;

pub(crate) fn read(input: GraphText, options: &ReadOptions) -> Result<Parsed> {
    let meter = Meter::new();
    let mut json = serde_json::Deserializer::from_reader(Metered { text: input.stream_from(1), meter: &meter });
    let mut lists = NodeLink {
        network: DeclaredGraph::new(options),
        options,
        others: vec![],
        other_bytes: 0,
        end_keys: None,
        notices: vec![],
        meter: &meter,
        nodes: IdList::default(),
        node_lines: vec![],
        has_links: false,
        has_quoted_ends: false,
        triples: 0,
        directed: None,
    };
    let first = JsonPart(&mut lists, Content::Graph).deserialize(&mut json);
    if let Err(error) =
        first.and_then(|()| if lists.has_links { json.end() } else { lists.add_lines(json.into_iter()) })
    {
        let message = error.to_string();
        let message = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
        let damaged = || Error::input(format!("the JSON is damaged, or is no node-link graph ({message:.200})"), CURE);
        return Err(meter.take_failure().unwrap_or_else(damaged).at_line(meter.line()));
    }
    lists.finish()
}

struct NodeLink<'a> {
    network: DeclaredGraph<'a>,
    options: &'a ReadOptions,
    meter: &'a Meter,
    /// The values under unknown keys, for as long as no list of links is found.
    others: Vec<(String, Box<RawValue>)>,
    other_bytes: usize,
    /// The keys of a link's source and target, if they are not the usual ones.
    end_keys: Option<[String; 2]>,
    notices: Vec<String>,
    /// The id of each listed node, or `""`. They are declared last, when it is known what the links go by.
    nodes: IdList,
    node_lines: Vec<u64>,
    has_links: bool,
    /// Whether some link has an end that is not a number.
    has_quoted_ends: bool,
    /// The links that are a list of two ends and a weight.
    triples: u64,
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
        let (ends, fields) = match link.as_array().map(Vec::as_slice) {
            Some([Value::String(first), Value::String(second), ..])
                if self.network.batches.is_empty() && names_both_ends(&[first.clone(), second.clone()]) =>
            {
                return Ok(());
            }
            Some([source, target]) => ([Some(source), Some(target)], &Map::new()),
            Some([source, target, Value::Object(fields)]) => ([Some(source), Some(target)], fields),
            Some([source, target, weight]) => {
                self.triples += 1;
                ([Some(source), Some(target)], &Map::from_iter([("weight".into(), weight.clone())]))
            }
            _ => {
                let no_link = || Error::input("the JSON has a link that is neither an object nor a pair", CURE);
                let fields = fields_of(link).ok_or_else(no_link)?;
                (self.ends_of(fields), fields)
            }
        };
        self.has_quoted_ends |= !ends.iter().flatten().all(|end| end.is_u64());
        let ends = ends.map(|end| id_of(end?));
        let nested = ATTRIBUTE_KEYS.iter().filter_map(|key| fields.get(*key)?.as_object()).flatten();
        let attributes = fields.iter().chain(nested).filter_map(|(key, value)| Some((&key[..], scalar(value)?)));
        let attributes: Vec<_> = attributes.collect();
        let undirected = fields.iter().any(|(key, value)| match value {
            Value::Bool(holds) => key == if *holds { "undirected" } else { "directed" },
            Value::String(kind) => key.eq_ignore_ascii_case("type") && is_undirected(kind) == Some(true),
            _ => false,
        });
        let attributes = attributes.iter().map(|(key, value)| (*key, &value[..]));
        self.network.add_edge(ends.each_ref().map(Option::as_deref), undirected, attributes, line)
    }

    /// A link's source and target. The first link settles their keys, as a header would.
    fn ends_of<'b>(&mut self, link: &'b Map<String, Value>) -> [Option<&'b Value>; 2] {
        let usual = || [["source", "from"], ["target", "to"]].map(|keys| keys.iter().find_map(|key| link.get(*key)));
        if self.network.batches.is_empty() {
            let keys: Vec<_> = link.keys().cloned().collect();
            let chosen = |end: usize| {
                keys.iter()
                    .position(|key| self.options.columns.as_ref().is_some_and(|names| same_name(key, &names[end])))
            };
            let named = || find_ends(&keys).map(|found| found.first().map(|end| end.column));
            let places = match ([0, 1].map(chosen), usual(), named()) {
                ([Some(source), Some(target)], ..) => Some([source, target]),
                (_, [Some(_), Some(_)], _) => None,
                (.., [Some(source), Some(target)]) => Some([source, target]),
                _ => find_pair(&keys).inspect(|pair| {
                    let [source, target] = pair.map(|place| quote(&keys[place]));
                    self.notices.push(format!(
                        "{source} is taken as the source and {target} as the target; pass `columns` to choose"
                    ));
                }),
            };
            self.end_keys = places.map(|places| places.map(|place| keys[place].clone()));
        }
        self.end_keys.as_ref().map_or_else(usual, |keys| keys.each_ref().map(|key| link.get(key)))
    }

    fn keep_other(&mut self, key: String, value: Box<RawValue>) -> Result<()> {
        let before = self.other_bytes;
        self.other_bytes += size_of::<(String, Box<RawValue>)>() + key.len() + value.get().len();
        self.others.push((key, value));
        memory::require_growth(before, self.other_bytes, || "holding the JSON".into())
    }

    fn take_others(&mut self) -> Result<Map<String, Value>> {
        memory::require((self.other_bytes * PARSED_BYTES_A_BYTE) as u64, || "holding the JSON".into())?;
        let parse = |(key, raw): (String, Box<RawValue>)| (key, serde_json::from_str(raw.get()).unwrap_or_default());
        Ok(self.others.drain(..).map(parse).collect())
    }

    /// Reads the values after the first. If there are any, the file is JSON Lines and the first was a link too.
    fn add_lines(&mut self, mut values: impl Iterator<Item = serde_json::Result<Value>>) -> serde_json::Result<()> {
        let (meter, first_line) = (self.meter, self.meter.start_piece());
        let fail = |error| serde_json::Error::io(meter.fail(error));
        values.try_for_each(|link| {
            let (link, line) = (link?, meter.start_piece());
            if !std::mem::replace(&mut self.has_links, true) {
                let first = Value::Object(self.take_others().map_err(fail)?);
                self.add_link(&first, first_line).map_err(|error| fail(error.at_line(first_line)))?;
            }
            self.add_link(&link, line).map_err(fail)
        })
    }

    fn add_other_layout(&mut self) -> Result<()> {
        let (object, nodes) = (self.take_others()?, Vec::from_iter(self.nodes.iter()));
        let (links, declared) = json_tables::links_of(&object, &nodes, self.options)
            .ok_or_else(|| Error::input("the JSON has no list of links", CURE))?;
        links.iter().try_for_each(|link| self.add_link(link, 1))?;
        declared.iter().try_for_each(|id| self.network.add_node(Some(id), 1).map(drop))?;
        let meaning = "the JSON is read as adjacency lists, in which each key is followed by its targets";
        self.notices.extend((!declared.is_empty()).then(|| meaning.into()));
        Ok(())
    }

    fn finish(mut self) -> Result<Parsed> {
        if !self.has_links {
            self.add_other_layout()?;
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
        let declared = match (self.directed, mirror_of_marks(&self.network.batches)) {
            (Some(false), _) | (_, Mirror::None) => self.directed.map(|directed| mirror_if(!directed)),
            (_, marks) => Some(marks),
        };
        let mut parsed = Parsed { declared, ..self.network.finish(Format::NodeLink)? };
        if !self.has_quoted_ends && (2..=3).contains(&self.triples) {
            let guess = "each list of three numbers is read as a link with its weight, and not as a row of a matrix";
            parsed.notices.push(guess.into());
        }
        parsed.notices.append(&mut self.notices);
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
    /// What stands under `graph`: the lists, or only the graph's attributes.
    Wrapped,
    /// What stands under `graphs`.
    Graphs,
    Nodes,
    Links,
}

/// Reads one value of the document into the lists.
struct JsonPart<'a, 'b>(&'a mut NodeLink<'b>, Content);

impl<'de> DeserializeSeed<'de> for JsonPart<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for JsonPart<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list of nodes or links")
    }

    // A graph's attributes may have these keys for its name or its counts.
    fn visit_u64<E>(self, _: u64) -> Result<(), E> {
        Ok(())
    }

    fn visit_str<E>(self, _: &str) -> Result<(), E> {
        Ok(())
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let Self(lists, content) = self;
        let meter = lists.meter;
        let fail = |error| de::Error::custom(meter.fail(error));
        while let Some(key) = object.next_key::<String>()? {
            let line = meter.start_piece();
            let is_bare = !lists.has_links && lists.nodes.len() == 0;
            let inner = match (content, &key[..]) {
                (Content::Nodes, _) => {
                    object.next_value::<IgnoredAny>()?;
                    lists.add_node(&key.into(), line).map_err(fail)?;
                    continue;
                }
                (Content::Links, _) => {
                    lists.has_links = true;
                    lists.add_link(&object.next_value()?, line).map_err(fail)?;
                    continue;
                }
                (_, "directed") => {
                    lists.directed = object.next_value()?;
                    continue;
                }
                (_, "options") => {
                    let kind = object.next_value::<Value>()?["type"].as_str().map(|kind| kind != "undirected");
                    lists.directed = lists.directed.or(kind);
                    continue;
                }
                (_, "elements") => Content::Graph,
                // NetworkX says first whether the graph is directed, and has only attributes here.
                (Content::Graph, "graph") if is_bare && lists.directed.is_none() => Content::Wrapped,
                (Content::Graph, "graphs") if is_bare => Content::Graphs,
                (_, "nodes") => Content::Nodes,
                (_, "links" | "edges") => Content::Links,
                _ if lists.has_links => {
                    object.next_value::<IgnoredAny>()?;
                    continue;
                }
                _ => {
                    lists.keep_other(key, object.next_value()?).map_err(fail)?;
                    continue;
                }
            };
            object.next_value_seed(JsonPart(lists, inner))?;
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let Self(lists, content) = self;
        if content == Content::Wrapped {
            return IgnoredAny.visit_seq(list).map(drop);
        }
        if content == Content::Graphs {
            list.next_element_seed(JsonPart(lists, Content::Wrapped))?;
            let second = || Error::input("the file holds a second graph", "save each in a file of its own");
            return list
                .next_element::<IgnoredAny>()?
                .map_or(Ok(()), |_| Err(de::Error::custom(lists.meter.fail(second()))));
        }
        lists.has_links |= content != Content::Nodes;
        while let Some(element) = list.next_element::<Value>()? {
            let line = lists.meter.start_piece();
            // Cytoscape may have nodes and links in one list.
            let is_node = |data: &Value| {
                data.get("id").is_some()
                    && ["source", "target"].iter().all(|end| data.get(end).is_none() && element.get(end).is_none())
            };
            let added = match content == Content::Nodes
                || content == Content::Graph && element.get("data").is_some_and(is_node)
            {
                true => lists.add_node(&element, line),
                false => lists.add_link(&element, line),
            };
            added.map_err(|error| de::Error::custom(lists.meter.fail(error)))?;
        }
        Ok(())
    }
}
