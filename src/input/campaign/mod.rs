//! Campaigns and their node tables, from files or from the Python package.
//!
//! The whole campaign file is checked first, which tells the columns to keep. One pass then reads the node
//! table, and last each entry is expanded into its actions, and each limit into one for each segment.

mod amounts;
mod attributes;
mod columns;
mod document;
mod entry;
mod expand;
mod id_column;
mod keys;
mod limit;
mod nodes;
mod roll;
mod segments;

use super::source::Input;
use super::text::Encoding;
use crate::{Campaign, Error, Graph, Result, memory};
use document::Item;
use entry::{ADD_TABLE, Entry, PerNode, read_number, read_range};
use expand::Expansion;
use limit::Limit;
use nodes::{NodeTable, Quantity};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const MAX_FILE_BYTES: u64 = 256 << 20;

/// The memory that parsing takes for a byte of TOML, when its values are short.
const PARSED_BYTES_A_BYTE: u64 = 64;

const NOT_A_WORKBOOK: &str = "a campaign is a TOML file, which may name a workbook as its node table";

/// Reads a campaign file (TOML) and the node table that it names.
///
/// Also returns one-line notices about what could change the answer. A customer without contacts becomes a new node of the
/// graph, so a table that has any needs [`CampaignFile`].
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
    let label = Input::file(path).label();
    match Input::file(path).open_campaign()?.build(graph)? {
        (campaign, notices, None) => Ok((campaign, notices)),
        _ => {
            let cause = "the node table has customers without contacts, whom `read_campaign` cannot add to the graph";
            let cure = "use `Input::open_campaign`, or leave them out with keep_unlinked = false";
            Err(Error::input(cause, cure).in_file(label))
        }
    }
}

impl<'a> Input<'a> {
    /// Reads the text of a campaign file. That needs no graph, so it shows a mistake before a large graph is read.
    pub fn open_campaign(self) -> Result<CampaignFile<'a>> {
        self.named(CampaignFile::open)
    }
}

/// A campaign file whose actions are yet to be laid on a graph. It comes from [`Input::open_campaign`].
///
/// ```
/// use profitmax::{Graph, Input};
///
/// let text = "value = 'margin'\n[[action]]\nname = 'ads'\nunit_cost = 3\nmax_units = 4\nrate = 0.1";
/// let table = "id,margin\n0,20\n1,30";
/// let mut graph = Graph::from_arcs(2, [(0, 1)])?;
/// let file = Input::stream("campaign", text.as_bytes()).open_campaign()?;
/// let (campaign, _notices) = file.with_node_table(Input::stream("customers", table.as_bytes())).read(&mut graph)?;
/// assert_eq!(campaign.total_value(), 50.0);
/// # Ok::<(), profitmax::Error>(())
/// ```
#[derive(Debug)]
pub struct CampaignFile<'a> {
    label: String,
    text: String,
    notices: Vec<String>,
    node_table: Option<Input<'a>>,
    row_nodes: Vec<Option<u32>>,
    keeps_attributes: bool,
    interrupt: Option<Arc<AtomicBool>>,
    encoding: Option<Encoding>,
}

impl<'a> CampaignFile<'a> {
    fn open(input: Input) -> Result<Self> {
        let (label, path, interrupt, encoding) =
            (input.label(), input.path.clone(), input.interrupt.clone(), input.encoding);
        let mut file = input.open(&[], NOT_A_WORKBOOK)?;
        let text = file.text.whole(MAX_FILE_BYTES)?;
        memory::require(text.len() as u64 * PARSED_BYTES_A_BYTE, || "parsing the campaign".into())?;
        let notices = file.notices().iter().map(|notice| format!("{label}: {notice}")).collect();
        let node_table = document::parse(&text, |top| {
            keys::check(top)?;
            top.get("nodes").map(|nodes| Ok(Input::file(beside(&path, nodes.text()?)))).transpose()
        })?;
        Ok(Self { label, text, notices, node_table, row_nodes: vec![], keeps_attributes: false, interrupt, encoding })
    }

    /// The file that [`Self::read`] will open as the node table, if any.
    pub fn node_table(&self) -> Option<&Path> {
        self.node_table.as_ref()?.file_path()
    }

    /// Takes the node table from `table`, whether or not the campaign names one.
    pub fn with_node_table(self, table: Input<'a>) -> Self {
        Self { node_table: Some(table), ..self }
    }

    /// Keeps all columns of the node table, so that a [page](crate::Report::page) shows who is targeted by them.
    pub fn with_attributes(self) -> Self {
        Self { keeps_attributes: true, ..self }
    }

    /// Says which node each row of a [`Frame`](super::Frame) is, or `None` where its id is to tell.
    #[doc(hidden)]
    pub fn with_row_nodes(self, row_nodes: Vec<Option<u32>>) -> Self {
        Self { row_nodes, ..self }
    }

    /// Reads the node table and expands the actions, as [`read_campaign`] does.
    ///
    /// Unless `keep_unlinked = false`, the customers that only the table has are added to `graph`, after its own nodes.
    /// So build the [`Diffusion`](crate::Diffusion) afterwards.
    pub fn read(self, graph: &mut Graph) -> Result<(Campaign, Vec<String>)> {
        let (campaign, notices, extended) = self.build(graph)?;
        if let Some(extended) = extended {
            *graph = extended;
        }
        Ok((campaign, notices))
    }

    fn build(mut self, graph: &Graph) -> Result<Built> {
        if let Some(table) = &mut self.node_table {
            (table.interrupt, table.encoding) =
                (table.interrupt.take().or(self.interrupt), table.encoding.or(self.encoding));
        }
        let built = document::parse(&self.text, |top| {
            let mut table = open_table(top, self.node_table, &keys::column_names(top))?;
            table.iter_mut().for_each(|table| table.keeps_attributes = self.keeps_attributes);
            build(top, table, &self.row_nodes, graph)
        });
        let (campaign, notices, extended) = built.map_err(|error| error.in_file(&self.label))?;
        Ok((campaign, [notices, self.notices].concat(), extended))
    }
}

/// A campaign, its notices, and the graph with the customers that only the node table has, if it keeps any.
type Built = (Campaign, Vec<String>, Option<Graph>);

fn build(top: Item, mut table: Option<NodeTable>, row_nodes: &[Option<u32>], graph: &Graph) -> Result<Built> {
    let value = PerNode::under(top, "value", Quantity::Money, &mut table)?;
    let baseline = PerNode::under(top, "baseline", Quantity::Baseline, &mut table)?;
    let already_won = PerNode::under(top, "already_won", Quantity::Truth, &mut table)?;
    let budget = top.get("budget").map(|budget| read_number(budget, Quantity::Money)).transpose()?;
    let seed = top.get("seed").map_or(Ok(0), Item::whole_number)?;
    let entries =
        keys::tables(top, "action").map(|action| Entry::read(action, &mut table)).collect::<Result<Vec<_>>>()?;
    let limits = keys::tables(top, "limit").map(|limit| Limit::read(limit, &mut table)).collect::<Result<Vec<_>>>()?;

    let mut notices = vec![];
    let (columns, extended) =
        table.map(|table| table.read(graph, row_nodes, &mut notices)).transpose()?.unwrap_or_default();
    let graph = extended.as_ref().unwrap_or(graph);
    let expansion = Expansion { graph, columns: &columns, seed, already_won };
    let mut campaign = expansion.campaign(&entries)?;
    if let Some(value) = value {
        campaign.set_values(expansion.by_node(value)?)?;
    }
    if let Some(baseline) = baseline {
        campaign.set_baselines(expansion.by_node(baseline)?)?;
    }
    if already_won.is_some() {
        campaign.set_already_won((0..graph.node_count() as u32).map(|node| expansion.is_won(node)).collect())?;
    }
    if let Some(item) = top.get("influence_range") {
        read_range(item, |range| campaign.set_influence_range(range))?;
    }
    campaign.set_budget(budget)?;
    limit::add_all(&mut campaign, &limits, &entries, &expansion)?;
    expansion.check_discounts(&mut campaign, &entries)?;
    campaign.attributes = columns.attributes.map(Arc::new);
    Ok((campaign, notices, extended))
}

/// The path of the file that the campaign at `campaign` calls `name`.
fn beside(campaign: &Path, name: &str) -> PathBuf {
    let folder = campaign.parent().unwrap_or(Path::new(""));
    // The campaign may have been written on Windows.
    let with_slashes = folder.join(name.replace('\\', "/"));
    if with_slashes.exists() && !folder.join(name).exists() { with_slashes } else { folder.join(name) }
}

/// Opens the node table, if there is one, as the keys at the `top` of the campaign say.
fn open_table<'a>(top: Item, input: Option<Input<'a>>, column_names: &[&str]) -> Result<Option<NodeTable<'a>>> {
    let [id, keep_unlinked, sheet] = ["id", "keep_unlinked", "sheet"].map(|key| top.get(key));
    let keeps_unlinked = keep_unlinked.map(Item::truth).transpose()?;
    let Some(mut input) = input else {
        let Some(idle) = id.or(sheet).or(keep_unlinked.filter(|_| keeps_unlinked == Some(true))) else {
            return Ok(None);
        };
        return Err(idle.error(format!("{} is about the node table, and there is none", idle.key), ADD_TABLE));
    };
    if let Some(path) = input.file_path().filter(|path| !path.exists()) {
        let cause = format!("the node table {} does not exist", path.display());
        return Err(top.get("nodes").unwrap_or(top).error(cause, "give its path from the folder of the campaign file"));
    }
    input.sheet = sheet.map(|sheet| sheet.text().map(String::from)).transpose()?;
    let mut table = NodeTable::open(input, column_names, true)?;
    table.keeps_unlinked = keeps_unlinked;
    if let Some(id) = id {
        table.id_column = Some(table.column(id.text()?).map_err(|error| id.place(error))?);
    }
    Ok(Some(table))
}
