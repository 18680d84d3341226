//! Node-link JSON, as NetworkX, D3, Gephi and Cytoscape save it: a list of nodes, and a list of links between them.
//!
//! The text is held whole, but its lists are parsed one element at a time. So is JSON Lines, with a link on each line.
//! Only the layouts of [`json_tables`] are parsed at once.

use super::json_tables;
use super::vertices::{DeclaredGraph, second_graph};
use crate::graph::{IdList, Mirror};
use crate::input::graph::arcs::shape::is_undirected;
use crate::input::graph::options::{Format, ReadOptions};
use crate::input::graph::parsed::{Parsed, mirror_if, mirror_of_marks};
use crate::input::graph::roles::{find_ends, find_pair, names_both_ends, taken_as_ends};
use crate::input::json::Json;
use crate::input::text::Text;
use crate::input::words::{count, quote, same_name};
use crate::{Error, Result};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

const CURE: &str = "give a list \"nodes\" and a list \"links\" whose entries have a \"source\" and a \"target\", as \
    networkx.node_link_data does";

/// The keys under which a link may keep its attributes.
const ATTRIBUTE_KEYS: [&str; 4] = ["attributes", "metadata", "properties", "data"];

pub(crate) fn read(input: &mut Text, options: &ReadOptions) -> Result<Parsed> {
    let json = Json::read(input, CURE)?;
    let mut lists =
        NodeLink { network: DeclaredGraph::new(options), columns: options.columns.as_deref(), ..NodeLink::default() };
    match json.values()?[..] {
        [top] => lists.read(&json, top, Depth::Top)?,
        ref lines => lists.read_links(&json, lines, false)?,
    }
    if !lists.has_links {
        let others = lists.others.iter().map(|(key, value)| Ok((key.clone(), json.parse(value)?)));
        let (object, nodes) = (others.collect::<Result<_>>()?, Vec::from_iter(lists.nodes.iter()));
        let (links, declared) = json_tables::links_of(&object, &nodes, options)
            .ok_or_else(|| Error::input("the JSON has no list of links", CURE))?;
        links.iter().try_for_each(|link| lists.add_link(link, 1))?;
        declared.iter().try_for_each(|id| lists.network.add_node(Some(id), "", 1))?;
        let meaning = "the JSON is read as adjacency lists, in which each key is followed by its targets";
        lists.notices.extend((!declared.is_empty()).then(|| meaning.into()));
    }
    lists.finish()
}

#[derive(Clone, Copy, PartialEq)]
enum Depth {
    Top,
    /// Under `graph` or `graphs`, which have the lists or only the graph's attributes.
    Wrapped,
    Elements,
}

#[derive(Default)]
struct NodeLink<'a> {
    network: DeclaredGraph<'a>,
    columns: Option<&'a [String]>,
    /// The values under unknown keys, in case no list of links is found.
    others: Vec<(String, &'a RawValue)>,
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

impl<'a> NodeLink<'a> {
    /// Reads an object with the lists, or the links alone.
    fn read(&mut self, json: &Json, graph: &'a RawValue, depth: Depth) -> Result<()> {
        if graph.get().starts_with('[') && depth != Depth::Wrapped {
            return self.read_links(json, &json.elements(graph)?, true);
        }
        for (key, value) in json.entries(graph)? {
            let is_bare = depth == Depth::Top && !self.has_links && self.nodes.len() == 0;
            match &key[..] {
                "directed" => self.directed = json.parse(value)?,
                "options" => {
                    let kind = json.parse::<Value>(value)?["type"].as_str().map(|kind| kind != "undirected");
                    self.directed = self.directed.or(kind);
                }
                "elements" if depth != Depth::Elements => self.read(json, value, Depth::Elements)?,
                // NetworkX says first whether the graph is directed, and has only attributes here.
                "graph" if is_bare && self.directed.is_none() => self.read(json, value, Depth::Wrapped)?,
                "graphs" if is_bare => match json.elements(value)?[..] {
                    [_, _, ..] => return Err(second_graph()),

                    ref only => only.iter().try_for_each(|graph| self.read(json, graph, Depth::Wrapped))?,
                },
                "nodes" if value.get().starts_with('{') => {
                    json.entries(value)?.into_iter().for_each(|(id, node)| self.add_node(&id.into(), json.line(node)));
                }
                "nodes" => {
                    for node in json.elements(value)? {
                        self.add_node(&json.parse(node)?, json.line(node));
                    }
                }
                // A graph's attributes may have these keys for its counts.
                "links" | "edges" if value.get().starts_with(['[', '{']) => {
                    self.read_links(json, &json.elements(value)?, false)?
                }
                _ => self.others.push((key, value)),
            }
        }
        Ok(())
    }

    /// Cytoscape may have nodes among them.
    fn read_links(&mut self, json: &Json, links: &[&RawValue], may_have_nodes: bool) -> Result<()> {
        self.has_links = true;
        for link in links {
            let (element, line) = (json.parse::<Value>(link)?, json.line(link));
            let has = |key| element.get(key).or(element["data"].get(key)).is_some();
            match may_have_nodes && element["data"].get("id").is_some() && !has("source") && !has("target") {
                true => self.add_node(&element, line),
                false => self.add_link(&element, line).map_err(|error| error.at_line(line))?,
            }
        }
        Ok(())
    }

    fn add_node(&mut self, node: &Value, line: u64) {
        self.nodes.push(&id_of(node).unwrap_or_default());
        self.node_lines.push(line);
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
        let attributes = fields.iter().chain(nested).filter_map(|(key, value)| Some((key.clone(), scalar(value)?)));
        let attributes: Vec<_> = attributes.collect();
        let undirected = fields.iter().any(|(key, value)| match value {
            Value::Bool(holds) => key == if *holds { "undirected" } else { "directed" },
            Value::String(kind) => key.eq_ignore_ascii_case("type") && is_undirected(kind) == Some(true),
            _ => false,
        });
        self.network.add_edge(ends.each_ref().map(Option::as_deref), undirected, attributes.iter(), line)
    }

    /// A link's source and target. The first link settles their keys, as a header would.
    fn ends_of<'b>(&mut self, link: &'b Map<String, Value>) -> [Option<&'b Value>; 2] {
        let usual = || [["source", "from"], ["target", "to"]].map(|keys| keys.iter().find_map(|key| link.get(*key)));
        if self.network.batches.is_empty() {
            let keys: Vec<_> = link.keys().cloned().collect();
            let chosen =
                |end: usize| keys.iter().position(|key| self.columns.is_some_and(|names| same_name(key, &names[end])));
            let named = || find_ends(&keys).map(|found| found.first().map(|end| end.column));
            let places = match ([0, 1].map(chosen), usual(), named()) {
                ([Some(source), Some(target)], ..) => Some([source, target]),
                (_, [Some(_), Some(_)], _) => None,
                (.., [Some(source), Some(target)]) => Some([source, target]),
                _ => find_pair(&keys).inspect(|pair| self.notices.push(taken_as_ends(pair.map(|at| quote(&keys[at]))))),
            };
            self.end_keys = places.map(|places| places.map(|place| keys[place].clone()));
        }
        self.end_keys.as_ref().map_or_else(usual, |keys| keys.each_ref().map(|key| link.get(key)))
    }

    fn finish(mut self) -> Result<Parsed> {
        // D3's links give a node's place in the list, and not its id.
        let is_place = |end: &str| count(end).is_some_and(|place| place < self.nodes.len() as u64);
        let goes_by_place = !self.has_quoted_ends && self.network.vertices.keys().all(|end| is_place(end)) && {
            let listed: std::collections::HashSet<_> = self.nodes.iter().collect();
            listed.contains("") || !self.network.vertices.keys().all(|end| listed.contains(&**end))
        };
        if self.nodes.len() == 0 {
            self.network.vertices.values_mut().for_each(|vertex| vertex.wanted_at = None);
        }
        for (place, (id, &line)) in self.nodes.iter().zip(&self.node_lines).enumerate() {
            let (id, label) = if goes_by_place { (&*place.to_string(), id) } else { (id, "") };
            self.network.add_node(Some(id), label, line)?;
        }
        let declared = match (self.directed, mirror_of_marks(&self.network.batches)) {
            (Some(false), _) | (_, Mirror::None) => self.directed.map(|directed| mirror_if(!directed)),
            (_, marks) => Some(marks),
        };
        let triples = "each list of three numbers is read as a link with its weight, and not as a row of a matrix";
        let places = "the links do not fit the ids, so they are taken as places in the list of nodes";
        let mut parsed = Parsed { declared, ..self.network.finish(Format::NodeLink)? };
        parsed.notices.extend((!self.has_quoted_ends && (2..=3).contains(&self.triples)).then(|| triples.into()));
        parsed.notices.append(&mut self.notices);
        parsed
            .notices
            .extend((goes_by_place && self.nodes.iter().any(|id| count(id).is_some())).then(|| places.into()));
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
