//! JSON objects that have no list of links, as pandas and NetworkX save them, turned into one.

use crate::input::graph::options::ReadOptions;
use crate::input::graph::roles::{header_merit, names_both_ends};
use serde_json::{Map, Value, json};

type Object = Map<String, Value>;

/// The links that `object` holds in another layout, and the ids of any nodes that it declares with them.
///
/// `nodes` are the ids in its list of nodes.
pub(super) fn links_of(object: &Object, nodes: &[&str], options: &ReadOptions) -> Option<(Vec<Value>, Vec<String>)> {
    let keys = |object: &Object| Vec::from_iter(object.keys().cloned());
    let names_ends = |object: &Object| header_merit(&keys(object), options) > 0;
    let is_links = |value: &&Value| value.get(0).and_then(Value::as_object).is_some_and(names_ends);
    let links = if let Some(Value::Array(lists)) = object.get("adjacency") {
        let lists = Some(lists).filter(|lists| lists.len() == nodes.len())?;
        nodes.iter().zip(lists).map(|(source, list)| neighbours(source, list)).collect::<Option<Vec<_>>>()?.concat()
    } else if let (Some(Value::Array(names)), Some(Value::Array(rows))) = (object.get("columns"), object.get("data")) {
        rows.iter().map(|row| record(names, row.as_array()?)).collect::<Option<_>>()?
    } else if let [Value::Array(links)] = object.values().filter(is_links).collect::<Vec<_>>()[..] {
        links.clone()
    } else if let Some(rows) = rows_of_columns(object).filter(|_| names_ends(object)) {
        rows
    } else if !object.is_empty()
        && object.values().all(|row| row.as_object().is_some_and(|row| names_both_ends(&keys(row))))
    {
        object.values().cloned().collect()
    } else {
        // Any object of lists has this form, so some neighbour must have a list too.
        let links = object.iter().map(|(source, list)| neighbours(source, list)).collect::<Option<Vec<_>>>()?.concat();
        let is_key = |id: &Value| object.contains_key(&id.as_str().map_or_else(|| id.to_string(), String::from));
        let is_graph = nodes.is_empty() && links.iter().any(|link| is_key(&link["target"]));
        return is_graph.then(|| (links, object.keys().cloned().collect()));
    };
    Some((links, vec![]))
}

/// The links to a list of ids, to a list of objects with an `id`, or to the keys of an object.
fn neighbours(source: &str, list: &Value) -> Option<Vec<Value>> {
    let link = |target: &Value, about: &Value| {
        let attributes = if about.is_number() { &json!({"weight": about}) } else { about };
        json!({"source": source, "target": target, "attributes": attributes})
    };
    match list {
        Value::Array(targets) => Some(
            targets
                .iter()
                .map(|target| target.get("id").map_or_else(|| link(target, &Value::Null), |id| link(id, target)))
                .collect(),
        ),
        // In a matrix, 0 is no edge.
        Value::Object(targets) => {
            let linked = targets.iter().filter(|(_, about)| !about.is_null() && about.as_f64() != Some(0.0));
            Some(linked.map(|(target, about)| link(&target.as_str().into(), about)).collect())
        }
        _ => None,
    }
}

fn record(names: &[Value], cells: &[Value]) -> Option<Value> {
    let fields = names.iter().zip(cells).map(|(name, cell)| Some((name.as_str()?.into(), cell.clone())));
    Some(Value::Object(fields.collect::<Option<_>>()?)).filter(|_| names.len() == cells.len())
}

/// The rows of columns that are lists of one length, or objects with the same keys.
fn rows_of_columns(columns: &Object) -> Option<Vec<Value>> {
    let length = |column: &Value| column.as_array().map(Vec::len).or(column.as_object().map(Map::len));
    let row = |cell: &dyn Fn(&Value) -> Option<&Value>| {
        let fields = columns.iter().map(|(name, column)| Some((name.clone(), cell(column)?.clone())));
        fields.collect::<Option<_>>().map(Value::Object)
    };
    match columns.values().next().filter(|first| columns.values().all(|column| length(column) == length(first)))? {
        Value::Array(first) => (0..first.len()).map(|index| row(&|column| column.get(index))).collect(),
        Value::Object(first) => first.keys().map(|key| row(&|column| column.get(key))).collect(),
        _ => None,
    }
}
