//! From the files on the command line to a model and a campaign.

use crate::console::Console;
use crate::flags::InputFlags;
use anyhow::Result;
use profitmax::report::{GraphSize, Inspection, Setting};
use profitmax::{Campaign, Diffusion, Graph, Reading, Weights};
use std::path::{Path, PathBuf};
use std::time::Instant;

const RANDOM_RATES: &str = "no --campaign was given, so these are the paper's five actions, whose rates are random";

/// What a run works on. The graph itself is not kept, which frees its names and weights.
pub struct Problem {
    pub setting: Setting,
    pub diffusion: Diffusion,
    pub campaign: Campaign,
    pub read_seconds: f64,
}

impl InputFlags {
    /// The files that will be read.
    pub fn files(&self) -> Vec<PathBuf> {
        let node_table = self.campaign.campaign.as_deref().and_then(node_table_of);
        let files =
            [Some(self.graph.file.clone()), self.model.triggers.clone(), self.campaign.campaign.clone(), node_table];
        files.into_iter().flatten().collect()
    }

    /// Reads everything, and passes the notices on.
    pub fn load(&self, console: &Console) -> Result<Problem> {
        let started = Instant::now();
        let (graph, reading) = self.graph.read(self.model.weights, console)?;
        let mut setting = self.setting(&graph, &reading);
        console.begin("preparing the model and the campaign");
        let (diffusion, campaign) = rayon::join(|| self.model.diffusion(&graph), || self.campaign(&graph, console));
        let (diffusion, (campaign, notices)) = (diffusion?, campaign?);
        setting.notices.extend(notices);
        Ok(Problem { setting, diffusion, campaign, read_seconds: started.elapsed().as_secs_f64() })
    }

    /// Sums up the input. The second result is that of checking the model, which the summary may help to put right.
    pub fn inspect(&self, console: &Console) -> Result<(Inspection, Result<()>)> {
        let (graph, reading) = self.graph.read(self.model.weights, console)?;
        let asked = self.campaign.campaign.is_some() || self.campaign.budget.is_some();
        let campaign = if asked { Some(self.campaign(&graph, console)?.0) } else { None };
        // 1 ÷ in-degree suits every graph and model, so inspecting it costs no more than reading.
        let can_fail = self.model.weights != Weights::WeightedCascade || self.model.triggers.is_some();
        let model_check = if can_fail { self.model.diffusion(&graph).map(drop) } else { Ok(()) };
        Ok((Inspection::new(self.setting(&graph, &reading), &graph, reading, campaign.as_ref()), model_check))
    }

    fn campaign(&self, graph: &Graph, console: &Console) -> Result<(Campaign, Vec<String>)> {
        let (mut campaign, notices) = match &self.campaign.campaign {
            Some(path) => profitmax::read_campaign(path, graph)?,
            None => (Campaign::paper(graph), vec![RANDOM_RATES.into()]),
        };
        notices.iter().for_each(|notice| console.notice(notice));
        campaign.set_budget(self.campaign.budget.or(campaign.budget()))?;
        Ok((campaign, notices))
    }

    fn setting(&self, graph: &Graph, reading: &Reading) -> Setting {
        Setting {
            graph_name: short_name(&self.graph.file),
            graph: GraphSize::of(graph),
            campaign_name: self.campaign.campaign.as_deref().map(short_name),
            triggers_name: self.model.triggers.as_deref().map(short_name),
            model: Some((self.model.model, self.model.weights)),
            notices: reading.notices.clone(),
        }
    }
}

/// The node table that a campaign names, if that can be told before the graph is read.
fn node_table_of(campaign: &Path) -> Option<PathBuf> {
    // A pipe can be read only once, and no campaign is this long.
    std::fs::metadata(campaign).ok().filter(|file| file.is_file() && file.len() < 1 << 24)?;
    let bytes = std::fs::read(campaign).ok()?;
    let table: toml::Table = encoding_rs::UTF_8.decode(&bytes).0.parse().ok()?;
    Some(campaign.parent()?.join(table.get("nodes")?.as_str()?))
}

fn short_name(path: &Path) -> String {
    if path == Path::new("-") {
        return "standard input".into();
    }
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into()
}
