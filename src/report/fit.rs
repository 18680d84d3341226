//! The result of a fit as text, JSON and tables.

use super::number::{count, counted, fixed, percent, share, significant};
use super::{GraphSize, TextTable, printable};
use crate::output::{Kind, save_table};
use crate::{Fit, OfferFit, Result};
use serde::{Serialize, Serializer};
use std::fmt;
use std::path::Path;

pub(super) const NOT_CAUSAL: &str = "A log shows who followed whom, and cannot prove why: marketing that reached \
                                     friends together looks like word of mouth.";

/// The units in which a length of time is shown, with their lengths in days.
const UNITS: [(&str, f64); 4] =
    [("day", 1.0), ("hour", 1.0 / 24.0), ("minute", 1.0 / 1440.0), ("second", 1.0 / 86_400.0)];

/// A [`Fit`] with all that is needed to explain it.
///
/// It displays as the command's text, serializes as its JSON, and saves the tables and the page.
#[derive(Debug)]
pub struct FitReport<'a> {
    pub(super) fit: &'a Fit,
    pub(super) graph_name: String,
    pub(super) log_name: String,
    /// What the user was told about the input.
    pub(super) notices: Vec<String>,
}

impl<'a> FitReport<'a> {
    /// The report of a fit.
    pub fn new(fit: &'a Fit) -> Self {
        Self { fit, graph_name: "the network".into(), log_name: "the log".into(), notices: vec![] }
    }

    /// Names the files of the input, and adds the notices about them.
    #[doc(hidden)]
    pub fn about(self, graph_name: String, log_name: String, notices: Vec<String>) -> Self {
        Self { graph_name, log_name, notices, ..self }
    }

    /// Saves `source,target,weight` for every arc, as Parquet if the name ends in `.parquet` and else as CSV.
    pub fn save_weights(&self, path: &Path) -> Result<()> {
        let graph = &self.fit.graph;
        let rows = (0..graph.node_count() as u32).flat_map(|target| {
            let arcs = graph.sources_of(target).iter().zip(graph.weights_into(target).unwrap_or_default());
            arcs.map(move |(&source, &weight)| [graph.name(source).into(), graph.name(target).into(), weight.into()])
        });
        save_table(path, [("source", Kind::Id), ("target", Kind::Id), ("weight", Kind::Number)], rows)
    }

    /// Saves `node,baseline` for every node, likewise. It reads as a campaign's table of nodes.
    pub fn save_baselines(&self, path: &Path) -> Result<()> {
        let row = |(node, &baseline): (u32, &f64)| [self.fit.graph.name(node).into(), baseline.into()];
        save_table(path, [("node", Kind::Id), ("baseline", Kind::Number)], (0..).zip(&self.fit.baselines).map(row))
    }

    /// The unit in which to show a length of time, and how many units of the log it has.
    pub(super) fn unit_for(&self, span: f64) -> (&'static str, f64) {
        let Some(day) = self.fit.clock.day() else { return ("time unit", 1.0) };
        let (name, days) =
            UNITS.into_iter().find(|unit| span >= 0.999 * unit.1 * day).unwrap_or(UNITS[UNITS.len() - 1]);
        (name, days * day)
    }

    /// A length of time in words.
    pub(super) fn span(&self, span: f64) -> String {
        let (name, length) = self.unit_for(span);
        let number = significant(span / length, 3);
        format!("{number} {name}{}", if number == "1" { "" } else { "s" })
    }

    /// The factors on every weight that span the interval, as `--influences` and `influence_range` take them.
    pub(super) fn influences(&self) -> [String; 2] {
        factors([self.fit.influence_low, self.fit.influence_high])
    }

    /// The lines of a campaign that carry the intervals into its outcomes.
    pub(super) fn ranges(&self) -> String {
        let mut lines = vec!["# at the top".into(), format!("influence_range = [{}]", self.influences().join(", "))];
        for offer in &self.fit.offers {
            let range = factors([offer.rate_low, offer.rate_high].map(|end| end / offer.rate));
            lines.push(format!("# in the action for {}", printable(&offer.name)));
            lines.push(format!("rate = {}", serde_json::Value::from(offer.column())));
            lines.push(format!("rate_range = [{}]", range.join(", ")));
        }
        lines.join("\n")
    }

    pub(super) fn offers(&self) -> Option<TextTable> {
        let mut table = TextTable::new(["offer", "sent", "held out", "mean rate", "95% interval", "mean delay"], 1);
        for OfferFit { name, sent, held_out, rate, rate_low, rate_high, mean_delay, .. } in &self.fit.offers {
            let [sent, held_out] = [sent, held_out].map(|&rows| count(rows as u64));
            let [rate, low, high] = [rate, rate_low, rate_high].map(|&rate| in_percent(rate));
            table.push([name.clone(), sent, held_out, rate, format!("{low} to {high}"), self.span(*mean_delay)]);
        }
        (!self.fit.offers.is_empty()).then_some(table)
    }

    /// How the sampler ran.
    pub(super) fn sampling(&self) -> String {
        let (draws, chains) = (counted(self.fit.draws as u64, "draw"), counted(self.fit.chains as u64, "chain"));
        format!("{draws} from {chains}, with a split R-hat of {}", fixed(self.fit.r_hat, 2))
    }

    pub(super) fn gain(&self) -> String {
        let signed = |gain: f64| format!("{}{}", if gain > 0.0 { "+" } else { "" }, significant(gain, 2));
        self.fit.held_out_gain.map_or("none".into(), signed)
    }

    pub(super) fn log_in_words(&self) -> String {
        format!(
            "{} in {}",
            counted(self.fit.adoptions as u64, "adoption"),
            counted(self.fit.campaigns as u64, "campaign")
        )
    }
}

/// The ends of an interval of factors around 1, rounded outwards to two decimals, or to as many as keep them above 0.
fn factors([low, high]: [f64; 2]) -> [String; 2] {
    let scale = 10f64.powf((-low.log10().floor()).clamp(2.0, 20.0));
    [((low.min(1.0) * scale).floor().max(1.0) / scale), (high.max(1.0) * 100.0).ceil() / 100.0]
        .map(|end| end.to_string())
}

pub(super) fn in_percent(chance: f64) -> String {
    significant(100.0 * chance, 3) + "%"
}

impl fmt::Display for FitReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fit = self.fit;
        let [mean, low, high] =
            [fit.mean_weight, fit.mean_weight_low, fit.mean_weight_high].map(|weight| significant(weight, 3));
        let [half, whole, double] =
            [fit.influence_share_half_window, fit.influence_share, fit.influence_share_double_window].map(share);
        let mut figures = TextTable::facts();
        figures.fact("Mean weight", format!("{mean} ({low} to {high}, at {} confidence)", percent(fit.confidence)));
        let [low, high] = [fit.influence_share_low, fit.influence_share_high].map(share);
        figures.fact(
            "Influence",
            format!("{whole} of adoptions ({low} to {high}; {half} at half the window, {double} at twice)"),
        );
        let meaning = match fit.held_out_gain {
            Some(_) => " in log-likelihood for each adoption, over a model without the network",
            None => ": it takes five campaigns with adoptions to predict",
        };
        figures.fact("Held-out gain", self.gain() + meaning);
        let (delay, hops, horizon) = (self.span(fit.mean_delay), counted(fit.hops, "hop"), self.span(fit.horizon));
        if fit.shows_influence() {
            figures.fact("Delay", format!("{delay} on average, which allows {hops} in {horizon}"));
        }
        let causes = if fit.offers.is_empty() { "word of mouth" } else { "word of mouth or offers" };
        figures.fact("Baseline", format!("{} adopt without {causes} in an average campaign", share(fit.mean_baseline)));
        writeln!(f, "{figures}")?;
        self.offers().map_or(Ok(()), |offers| writeln!(f, "{offers}"))?;
        writeln!(
            f,
            "For outcomes that include this doubt, paste these lines into the campaign:\n\n{}\n",
            self.ranges()
        )?;
        let [low, high] = self.influences();
        writeln!(f, "To see how the best plan changes with the weights, sweep them with --influences {low},1,{high}.")?;
        let mut facts = TextTable::facts();
        facts.fact(
            "Graph",
            format!("{} nodes, {}", count(fit.graph.node_count() as u64), counted(fit.graph.arc_count() as u64, "arc")),
        );
        facts.fact("Log", format!("{}, with stamps of {}", self.log_in_words(), self.span(fit.grain)));
        facts.fact("Window", self.span(fit.window));
        if !fit.features.is_empty() {
            facts.fact("Features", fit.features.join(", "));
        }
        facts.fact("Sampler", self.sampling());
        write!(f, "{NOT_CAUSAL}\n\n{facts}")
    }
}

impl Serialize for FitReport<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'a> {
            #[serde(flatten)]
            fit: &'a Fit,
            graph: GraphSize,
        }
        Json { fit: self.fit, graph: GraphSize::of(&self.fit.graph) }.serialize(serializer)
    }
}
