//! What the figures of a page rest on, for a reader who has seen neither the files nor the command.

use super::number::{amount, count, counted, share};
use super::plan::shortened;
use super::{Setting, TextTable};
use crate::campaign::Values;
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
        Weights::WeightedCascade => "1 ÷ the number of links that lead to that customer".into(),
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

fn actions(campaign: &Campaign, cost_factor: f64) -> TextTable {
    let mut table = TextTable::new(["action", "chance to win a customer", "cost of a unit"], 1);
    for (name, actions) in shortened(&families(campaign)) {
        let first_unit = |&action: &usize| {
            let reach = campaign.reach(action);
            let ends = extent(reach.rates.iter().copied()).filter(|_| campaign.max_units()[action] > 0);
            ends.into_iter().flatten().map(move |rate| -(-reach.response.hazard_at(rate, 0, 1)).exp_m1())
        };
        let chances = if campaign.is_product() { range(actions.iter().flat_map(first_unit), share) } else { "".into() };
        let costs = range(actions.iter().map(|&action| cost_factor * campaign.unit_costs()[action]), amount);
        table.push([name, chances, costs]);
    }
    table
}

fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// `3 to 5`, or `3` if all values read alike.
fn range(values: impl Iterator<Item = f64>, write: fn(f64) -> String) -> String {
    let [low, high] = extent(values).unwrap_or_default().map(write);
    if low == high { low } else { format!("{low} to {high}") }
}

/// The clauses of a notice up to the first that names a setting.
pub(super) fn without_advice(notice: &str) -> Option<String> {
    let is_advice = |clause: &str| clause.contains(" --") || clause.contains('`') || clause.contains(" = true");
    let facts: Vec<_> = notice.split("; ").take_while(|clause| !is_advice(clause)).collect();
    (!facts.is_empty()).then(|| super::printable(&facts.join("; ")))
}
