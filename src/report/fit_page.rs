//! The page of a fit.

use super::assumptions::without_advice;
use super::chart::{Chart, ChartPoint, Mark, Scale, Series};
use super::fit::{NOT_CAUSAL, in_percent};
use super::number::{count, counted, fixed, percent, share, significant};
use super::{FitReport, TextTable, page, printable};
use crate::Result;
use minijinja::context;
use minijinja::value::Serde;
use std::path::Path;

const SIZE: (f64, f64) = (380.0, 250.0);

/// The page names this many of those who influence the most.
const LEADERS: usize = 15;

impl FitReport<'_> {
    /// The fit as an HTML page. It needs no script and no other file.
    pub fn page(&self) -> String {
        let fit = self.fit;
        let mut facts = TextTable::facts();
        facts.fact("Mean weight", significant(fit.mean_weight, 3));
        facts.fact("Influences to sweep", self.influences().join(", 1, "));
        facts.fact(
            "Held-out gain",
            format!("{} (log-likelihood for each adoption; one campaign in five is left out)", self.gain()),
        );
        facts.fact("Stamps", self.span(fit.grain));
        facts.fact("Sampler", self.sampling());
        let notices = Vec::from_iter(self.notices.iter().filter_map(|notice| without_advice(notice)));
        let content = context! {
            graph => printable(&self.graph_name),
            weight => in_percent(fit.mean_weight),
            interval => format!("{} to {}, at {} confidence", in_percent(fit.mean_weight_low), in_percent(fit.mean_weight_high), percent(fit.confidence)),
            influences => Serde(self.influences()),
            share => share(fit.influence_share),
            share_interval => format!("{} to {}", share(fit.influence_share_low), share(fit.influence_share_high)),
            offers => Serde(self.offers()),
            are_tested => fit.offers.iter().all(|offer| offer.has_holdout),
            ranges => self.ranges(),
            half => share(fit.influence_share_half_window),
            double => share(fit.influence_share_double_window),
            baseline => share(fit.mean_baseline),
            gain => self.gain(),
            is_tested => fit.held_out_gain.is_some(),
            shows_influence => fit.shows_influence(),
            delay => self.span(fit.mean_delay),
            hops => counted(fit.hops, "hop"),
            horizon => self.span(fit.horizon),
            window => self.span(fit.window),
            warnings => Serde(Vec::from_iter(fit.warnings.iter().map(|warning| as_sentence(warning)))),
            not_causal => NOT_CAUSAL,
            delay_chart => Serde(self.delay_chart()),
            window_chart => Serde(self.window_chart()),
            leaders => Serde(self.leaders()),
            assumptions => context! { facts => Serde(self.assumptions()), actions => false, notices => Serde(notices) },
            facts => Serde(facts),
        };
        page::render("fit.html", content)
    }

    /// Saves [`Self::page`], whole or not at all.
    pub fn save_page(&self, path: &Path) -> Result<()> {
        page::save(path, &self.page())
    }

    fn assumptions(&self) -> TextTable {
        let (graph, mut facts) = (&self.fit.graph, TextTable::facts());
        let (customers, links) =
            (counted(graph.node_count() as u64, "customer"), counted(graph.arc_count() as u64, "link"));
        facts.fact("Network", format!("{}: {customers}, and {links} from one to another", self.graph_name));
        facts.fact("Log", format!("{}: {}", self.log_name, self.log_in_words()));
        let window = self.span(self.fit.window);
        let chance = "A customer who adopts has one chance to win another along each link";
        facts.fact("Word of mouth", format!("{chance}, within {window}. That chance is the same in every campaign."));
        facts.fact("Other causes", "Advertising and seasons reach everybody at the same time. Friends share a taste, which lasts while word of mouth fades.");
        if !self.fit.offers.is_empty() {
            facts.fact(
                "Offers",
                "An offer has one chance to win the customer who gets it. That chance is the same in every campaign.",
            );
        }
        if !self.fit.features.is_empty() {
            facts.fact(
                "Customers",
                format!("What they buy, respond to and pass on may depend on: {}.", self.fit.features.join(", ")),
            );
        }
        facts
    }

    fn delay_chart(&self) -> Chart {
        let arrived = self.fit.delays.iter().scan(0.0, |sum, bin| {
            *sum = (*sum + bin.share).min(1.0);
            Some((bin.high, *sum))
        });
        let points = [(0.0, 0.0)].into_iter().chain(arrived);
        self.chart("How soon word of mouth arrives", ["delay", "% that has arrived"], points, None)
    }

    fn window_chart(&self) -> Chart {
        let fit = self.fit;
        let shares = [
            (0.5, fit.influence_share_half_window),
            (1.0, fit.influence_share),
            (2.0, fit.influence_share_double_window),
        ];
        let points = shares.into_iter().map(|(factor, share)| (factor * fit.window, share));
        self.chart("Word of mouth under other windows", ["window", "% of adoptions"], points, Some(fit.window))
    }

    /// Shares against lengths of time, of which one may be `chosen`.
    fn chart(
        &self,
        title: &str,
        [x, y]: [&str; 2],
        points: impl Iterator<Item = (f64, f64)>,
        chosen: Option<f64>,
    ) -> Chart {
        let (unit, length) = self.unit_for(self.fit.window / 2.0);
        let point = |(span, part): (f64, f64)| ChartPoint {
            x: span / length,
            y: 100.0 * part,
            mark: if Some(span) == chosen { Mark::Chosen } else { Mark::Plain },
            hint: format!("{}: {}", self.span(span), share(part)),
        };
        let series = Series {
            name: y.into(),
            style: "blue".into(),
            marker: "dot",
            shift: 0.0,
            points: points.map(point).collect(),
        };
        Chart::new(title, SIZE, (&format!("{x} in {unit}s"), Scale::FromZero), (y, Scale::FromZero), vec![series])
    }

    /// The nodes with the largest sums of weights on their arcs.
    fn leaders(&self) -> TextTable {
        let graph = &self.fit.graph;
        let mut nodes = Vec::from_iter((0..graph.node_count() as u32).map(|node| (0.0, 0, node)));
        for (arc, &source) in graph.sources().iter().enumerate() {
            let (wins, links, _) = &mut nodes[source as usize];
            (*wins, *links) = (*wins + graph.arc_chance(arc), *links + 1);
        }
        nodes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut table = TextTable::new(["customer", "others won", "links", "mean chance"], 1);
        for &(wins, links, node) in nodes.iter().take(LEADERS).filter(|node| node.1 > 0) {
            table.push([graph.name(node).into(), fixed(wins, 2), count(links), share(wins / links as f64)]);
        }
        table
    }
}

/// A warning for a reader who has no command to change.
fn as_sentence(warning: &str) -> String {
    let plain = warning
        .replace("`influence = 0`", "no word of mouth")
        .replace("`end`", "the end of observation")
        .replace('`', "");
    let mut letters = plain.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}
