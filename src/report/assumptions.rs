//! What the figures of a page rest on, for a reader who has seen neither the files nor the command.

use super::number::{amount, count, counted, extent, range, share, significant};
use super::plan::{MOST_ROWS, shortened};
use super::{Setting, TextTable};
use crate::campaign::{FactorRange, Values};
use crate::study::plan::families;
use crate::{Campaign, Model, Weights};
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Assumptions {
    facts: TextTable,
    /// A row for each family of actions.
    actions: Option<TextTable>,
    notices: Vec<String>,
}

impl Assumptions {
    pub fn new(setting: &Setting, campaign: &Campaign, cost_factor: f64) -> Self {
        let mut all = Self::of_network(setting);
        all.facts.fact("Value", values(campaign));
        add_customer_facts(&mut all.facts, campaign);
        add_doubt(&mut all.facts, campaign);
        all.facts.fact("Campaign", setting.campaign_in_words());
        Self { actions: Some(actions(campaign, cost_factor)), ..all }
    }

    /// For a question without a campaign.
    pub fn of_network(setting: &Setting) -> Self {
        let mut facts = TextTable::facts();
        let (customers, links) = (counted(setting.graph.nodes, "customer"), counted(setting.graph.edges, "link"));
        facts.fact("Network", format!("{}: {customers}, and {links} from one to another", setting.graph_name));
        facts.fact("Word of mouth", word_of_mouth(setting));
        let notices = setting.notices.iter().filter_map(|notice| without_advice(notice)).collect();
        Self { facts, actions: None, notices }
    }
}

fn word_of_mouth(setting: &Setting) -> String {
    let Some((model, weights)) = setting.model else { return "It follows a rule of the analyst's own.".into() };
    let strength = match weights {
        Weights::Auto | Weights::WeightedCascade => "1 ÷ the number of links that lead to that customer".into(),
        Weights::File => "the one given with the network".into(),
        Weights::Proportional => "its share of all that the network counts for that customer".into(),
        Weights::Trivalency => "10%, 1% or 0.1%, picked at random".into(),
        Weights::Constant(weight) => share(weight),
    };
    let mut sentences = vec![match model {
        Model::IndependentCascade => {
            format!("A customer who is won has one chance to win another along each link. That chance is {strength}.")
        }
        Model::LinearThreshold => format!(
            "A customer follows with a chance that is the sum of the weights of the links from those already won. \
             A link's weight is {strength}."
        ),
    }];
    if setting.influence != 1.0 {
        sentences.push(format!("It is then multiplied by {}.", setting.influence));
    }
    let links = setting.hops.map(|hops| counted(hops.into(), "link"));
    sentences.extend(links.map(|links| format!("The word travels at most {links} from where it starts.")));
    if setting.certain_arcs > 0 {
        let (certain, all) = (count(setting.certain_arcs), counted(setting.graph.edges, "link"));
        sentences.push(format!("This makes {certain} of the {all} certain to work."));
    }
    sentences.extend(setting.triggers_name.iter().map(|name| format!("Some customers follow the rules in {name}.")));
    if setting.has_default_weights {
        sentences.push("This rule is a common default, and was not measured on these customers.".into());
    }
    sentences.join(" ")
}

fn values(campaign: &Campaign) -> String {
    match campaign.values() {
        Values::Equal(value) => format!("Each customer won brings {}.", amount(*value)),
        Values::Each(values) => {
            let mean = amount(campaign.total_value() / values.len() as f64);
            format!("A customer won brings {}, and {mean} on average.", range(values.iter().copied(), amount))
        }
    }
}

/// Adds who buys anyway, who has bought already, and how discounts are paid.
pub(super) fn add_customer_facts(facts: &mut TextTable, campaign: &Campaign) {
    let chance = campaign.baselines().map(|chances| match chances {
        Values::Equal(chance) => share(*chance),
        Values::Each(chances) => range(chances.iter().copied(), share),
    });
    let anyway = |chance| format!("A customer buys unprompted with a chance of {chance}, and passes the word on.");
    facts.fact("Baseline", chance.map_or("Nobody buys unprompted.".into(), anyway));
    if let Some(marks) = campaign.already_won() {
        let won = counted(marks.iter().filter(|&&is_won| is_won).count() as u64, "customer");
        facts.fact("Already won", format!("{won}. They bring nothing more, and pass nothing on."));
    }
    if campaign.has_discounts() {
        facts.fact("Discounts", "Every holder who buys redeems one, whatever made them buy.");
    }
}

fn add_doubt(facts: &mut TextTable, campaign: &Campaign) {
    let (doubt, in_words) = (campaign.doubt(), |what: &str, FactorRange([low, high])| {
        format!("{what} {} to {} times as strong", significant(low, 3), significant(high, 3))
    });
    let rates =
        doubt.rates.iter().filter(|(actions, _)| !actions.is_empty()).take(MOST_ROWS).map(|(actions, range)| {
            let name = campaign.name(actions.start);
            in_words(name.split_once('/').map_or(&name, |parts| parts.0), *range)
        });
    let parts = Vec::from_iter(doubt.influence.map(|range| in_words("word of mouth", range)).into_iter().chain(rates));
    if !parts.is_empty() {
        facts.fact(
            "Doubt",
            format!("Only the range of one campaign's profit counts this, at 95%: {}.", parts.join("; ")),
        );
    }
}

fn actions(campaign: &Campaign, cost_factor: f64) -> TextTable {
    let header = ["action", "chance to win a customer", "cost of a unit"];
    let mut table = TextTable::new(header.into_iter().chain(campaign.has_discounts().then_some("discount")), 1);
    for (name, actions) in shortened(&families(campaign)) {
        let first_unit = |&action: &usize| {
            let reach = campaign.reach(action);
            let ends = extent(reach.rates.iter().copied()).filter(|_| campaign.max_units()[action] > 0);
            ends.into_iter().flatten().map(move |rate| -(-reach.response.hazard_at(rate, 0, 1)).exp_m1())
        };
        let chances = if campaign.is_product() { range(actions.iter().flat_map(first_unit), share) } else { "".into() };
        let costs = range(actions.iter().map(|&action| cost_factor * campaign.unit_costs()[action]), amount);
        let discounts = |&action: &usize| {
            let of_nodes = move |by_node: &'_ Values| {
                Vec::from_iter(campaign.reach(action).nodes.iter().map(|&node| by_node.of(node as usize)))
            };
            campaign.unit_discounts(action).map(of_nodes).unwrap_or_default()
        };
        let discounts = campaign.has_discounts().then(|| range(actions.iter().flat_map(discounts), amount));
        table.push([name, chances, costs].into_iter().chain(discounts));
    }
    table
}

/// The clauses of a notice up to the first that names a setting.
pub(super) fn without_advice(notice: &str) -> Option<String> {
    let is_advice = |clause: &str| clause.contains(" --") || clause.contains('`') || clause.contains(" = true");
    let facts: Vec<_> = notice.split("; ").take_while(|clause| !is_advice(clause)).collect();
    (!facts.is_empty()).then(|| super::printable(&facts.join("; ")))
}
