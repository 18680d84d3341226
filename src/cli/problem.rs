//! From the files on the command line to a model and a campaign.

use crate::cli::console::Console;
use crate::cli::flags::InputFlags;
use crate::report::{GraphSize, Inspection, Setting};
use crate::{Campaign, CampaignFile, Diffusion, Encoding, Graph, Reading, Weights};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::time::Instant;

const RANDOM_RATES: &str = "no --campaign was given, so these are the paper's five actions, whose rates are random";

/// What a run works on. The graph itself is not kept, which frees its names and weights.
pub struct Problem {
    pub setting: Setting,
    pub diffusion: Diffusion,
    pub campaign: Campaign,
    pub read_seconds: f64,
    pub encoding: Option<Encoding>,
}

/// The input of a run, of which only the campaign's text is read so far. That tells its node table.
pub struct OpenInput<'a> {
    flags: &'a InputFlags,
    campaign: Option<CampaignFile<'static>>,
}

impl OpenInput<'_> {
    /// The files that are read.
    pub fn files(&self) -> Vec<PathBuf> {
        let InputFlags { campaign, graph, model } = self.flags;
        let node_table = self.campaign.as_ref().and_then(CampaignFile::node_table);
        let files = [Some(&*graph.file), model.triggers.as_deref(), campaign.campaign.as_deref(), node_table];
        files.into_iter().flatten().map(PathBuf::from).collect()
    }

    /// Keeps what a page needs to show who is targeted.
    pub fn for_a_page(self) -> Self {
        Self { campaign: self.campaign.map(CampaignFile::with_attributes), ..self }
    }

    /// Reads everything, and passes the notices on.
    pub fn load(self, console: &Console) -> Result<Problem> {
        Ok(self.load_with_graph(console)?.0)
    }

    pub fn load_with_graph(self, console: &Console) -> Result<(Problem, Graph)> {
        let (flags, started) = (self.flags, Instant::now());
        let (mut graph, reading) = flags.graph.read(flags.model.scheme(), console)?;
        console.begin("preparing the model and the campaign");
        // The campaign may add nodes to the graph, so it comes before the model.
        let (campaign, notices) = self.campaign(&mut graph, console)?;
        let diffusion = flags.model.diffusion(&graph, &flags.graph)?;
        let mut setting = flags.setting(&graph, &reading);
        setting.notices.extend(notices);
        setting.certain_arcs = diffusion.certain_arcs() as u64;
        setting.weights_notice().filter(|_| flags.campaign.campaign.is_some()).inspect(|notice| console.notice(notice));
        let (read_seconds, encoding) = (started.elapsed().as_secs_f64(), flags.graph.encoding);
        Ok((Problem { setting, diffusion, campaign, read_seconds, encoding }, graph))
    }

    /// Sums up the input. The second result is that of checking the model, which the summary may help to put right.
    pub fn inspect(self, console: &Console) -> Result<(Inspection, Result<()>)> {
        let flags = self.flags;
        let (mut graph, reading) = flags.graph.read(flags.model.scheme(), console)?;
        let asked = self.campaign.is_some() || flags.campaign.budget.is_some();
        let campaign = if asked { Some(self.campaign(&mut graph, console)?.0) } else { None };
        // 1 ÷ in-degree suits every graph and model, so inspecting it costs no more than reading.
        let can_fail = flags.model.scheme().on(&graph) != Weights::WeightedCascade
            || flags.model.triggers.is_some()
            || flags.model.influence > 1.0;
        let model_check = if can_fail { flags.model.diffusion(&graph, &flags.graph).map(drop) } else { Ok(()) };
        Ok((Inspection::new(flags.setting(&graph, &reading), &graph, reading, campaign.as_ref()), model_check))
    }

    fn campaign(self, graph: &mut Graph, console: &Console) -> Result<(Campaign, Vec<String>)> {
        let (mut campaign, mut notices) = match self.campaign {
            Some(file) => file.read(graph)?,
            None => (Campaign::try_paper(graph)?, vec![RANDOM_RATES.into()]),
        };
        console.pass_on(&mut notices);
        campaign.set_budget(self.flags.campaign.budget.or(campaign.budget()))?;
        Ok((campaign, notices))
    }
}

impl InputFlags {
    /// Reads the campaign's text.
    pub fn open(&self) -> Result<OpenInput<'_>> {
        let campaign =
            self.campaign.campaign.as_ref().map(|path| self.graph.input(path).open_campaign()).transpose()?;
        Ok(OpenInput { flags: self, campaign })
    }

    fn setting(&self, graph: &Graph, reading: &Reading) -> Setting {
        let weights = self.model.scheme().on(graph);
        Setting {
            graph_name: short_name(&self.graph.file),
            graph: GraphSize::of(graph),
            campaign_name: self.campaign.campaign.as_deref().map(short_name),
            triggers_name: self.model.triggers.as_deref().map(short_name),
            model: Some((self.model.model, weights)),
            influence: self.model.influence,
            hops: self.model.hops,
            certain_arcs: 0,
            has_default_weights: self.model.weights.is_none() && weights == Weights::WeightedCascade,
            notices: reading.notices.clone(),
        }
    }
}

pub fn short_name(path: &Path) -> String {
    if path == Path::new("-") {
        return "standard input".into();
    }
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into()
}
