//! Campaign files and their node tables.
//!
//! The whole campaign file is checked first, which tells the columns to keep. One pass then reads the node
//! table, and last each entry is expanded into its actions.

mod columns;
mod document;
mod entry;
mod expand;
mod nodes;

use super::number::is_number;
use super::source::label;
use super::text::{FileText, read_whole};
use crate::{Campaign, Error, Graph, Result};
use document::Item;
use entry::{ACTION_KEYS, Entry, PerNode, read_number};
use expand::Expansion;
use nodes::{Kind, NodeTable};
use std::path::Path;

const MAX_FILE_BYTES: u64 = 256 << 20;

const CAMPAIGN_KEYS: [&str; 5] = ["nodes", "value", "budget", "seed", "action"];

/// Reads a campaign file (TOML) and the node table that it names.
///
/// Also returns one-line notices about what could change the answer, such as rows that are not in the graph.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("campaign.toml");
/// std::fs::write(&path, "[[action]]\nname = 'gift'\neach = 'node'\nunit_cost = 3\nmax_units = 1\nrate = 1")?;
///
/// let graph = profitmax::Graph::from_arcs(2, [(0, 1)])?;
/// let (campaign, notices) = profitmax::read_campaign(&path, &graph)?;
/// assert_eq!(campaign.names(), ["gift/0", "gift/1"]);
/// assert!(notices.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_campaign(path: &Path, graph: &Graph) -> Result<(Campaign, Vec<String>)> {
    read_file(path, graph).map_err(|error| error.in_file(label(path)))
}

fn read_file(path: &Path, graph: &Graph) -> Result<(Campaign, Vec<String>)> {
    let mut file = FileText::open(path)?;
    let text = read_whole(&mut file, MAX_FILE_BYTES)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let (campaign, mut notices) = document::parse(&text, |top| build(top, folder, graph))?;
    notices.extend(file.encoding().notice().map(|notice| format!("{}: {notice}", label(path))));
    Ok((campaign, notices))
}

fn build(top: Item, folder: &Path, graph: &Graph) -> Result<(Campaign, Vec<String>)> {
    let actions = list_actions(top)?;
    let open = |nodes| open_table(nodes, folder, &column_names(top, &actions));
    let mut table = top.get("nodes").map(open).transpose()?;
    let value = top.get("value").map(|value| PerNode::read(value, Kind::Money, &mut table)).transpose()?;
    let budget = top.get("budget").map(|budget| read_number(budget, Kind::Money)).transpose()?;
    let seed = top.get("seed").map_or(Ok(0), Item::whole_number)?;
    let entries = actions.into_iter().map(|action| Entry::read(action, &mut table)).collect::<Result<Vec<_>>>()?;

    let mut notices = vec![];
    let columns = table.map(|table| table.read(graph, &mut notices)).transpose()?.unwrap_or_default();
    let expansion = Expansion { graph, columns: &columns, seed };
    let mut campaign = expansion.campaign(&entries)?;
    if let Some(value) = value {
        campaign.set_values((0..graph.node_count() as u32).map(|node| expansion.number(value, node)).collect())?;
    }
    campaign.set_budget(budget)?;
    Ok((campaign, notices))
}

/// The `[[action]]` tables, once every key in the file is known to be in its place.
fn list_actions(top: Item<'_>) -> Result<Vec<Item<'_>>> {
    const START: &str = "start each action with the line [[action]]";
    if let Some(stranger) = top.stranger(&CAMPAIGN_KEYS) {
        let misplaced = || stranger.error(format!("{} stands outside any action", stranger.key), START);
        return Err(if ACTION_KEYS.contains(&stranger.key) { misplaced() } else { stranger.unknown(&CAMPAIGN_KEYS) });
    }
    let actions: Vec<_> = match top.get("action") {
        Some(list) => list.elements().ok_or_else(|| list.mistyped(START))?.collect(),
        None => vec![],
    };
    for action in &actions {
        if action.entries().is_none() {
            return Err(action.mistyped(START));
        }
        match action.stranger(&ACTION_KEYS) {
            Some(stranger) if CAMPAIGN_KEYS.contains(&stranger.key) => {
                let cause = format!("{} is a key of the campaign, not of an action", stranger.key);
                return Err(stranger.error(cause, "move it above the first [[action]]"));
            }
            Some(stranger) => return Err(stranger.unknown(&ACTION_KEYS)),
            None => {}
        }
    }
    if actions.is_empty() {
        return Err(Error::input("the campaign has no action", START));
    }
    Ok(actions)
}

/// The first few distinct column names that the campaign uses, by which the table's header is recognised.
fn column_names<'a>(top: Item<'a>, actions: &[Item<'a>]) -> Vec<&'a str> {
    let in_actions =
        actions.iter().flat_map(|action| ["each", "rate", "unit_cost_per_node"].map(|key| action.get(key)));
    let mut names = vec![];
    for name in in_actions.chain([top.get("value")]).flatten().filter_map(Item::as_text) {
        if names.len() < 16 && !name.is_empty() && !is_number(name) && !names.contains(&name) {
            names.push(name);
        }
    }
    if names.is_empty() { vec!["node"] } else { names }
}

fn open_table(nodes: Item, folder: &Path, column_names: &[&str]) -> Result<NodeTable> {
    let name = nodes.text()?;
    // The campaign may have been written on Windows.
    let paths = [folder.join(name), folder.join(name.replace('\\', "/"))];
    match paths.iter().find(|path| path.exists()) {
        Some(path) => NodeTable::open(path, column_names),
        None => Err(nodes.error(
            format!("the node table {} does not exist", paths[0].display()),
            "give its path from the folder of the campaign file",
        )),
    }
}
