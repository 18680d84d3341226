//! Who a plan targets, by the columns of the node table.

use super::TextTable;
use super::number::{count, share, significant};
use crate::attributes::Attribute;
use crate::study::plan::{Family, families};
use crate::{Campaign, NodeAttributes};

/// The table has at most this many families of actions, columns of the node table, and labels of each.
const MOST_FAMILIES: usize = 5;
const MOST_COLUMNS: usize = 12;
const MOST_LABELS: usize = 6;

/// A column whose most frequent labels hold less than this share of the nodes names people, and describes no group.
const LEAST_SHARE: f64 = 0.2;

/// All nodes beside those that each family of funded actions reaches. `None` if each reaches everybody or nobody.
pub(super) fn targeted(campaign: &Campaign, plan: &[u32], table: &NodeAttributes) -> Option<TextTable> {
    let everybody = Vec::from_iter((0..campaign.node_count() as u32).filter(|&node| !campaign.is_won(node as usize)));
    let reached = |Family { name, actions }| {
        let funded = Vec::into_iter(actions).filter(|&action: &usize| plan[action] > 0);
        let mut nodes = Vec::from_iter(funded.flat_map(|action| campaign.reach(action).nodes).copied());
        nodes.retain(|&node| !campaign.is_won(node as usize));
        nodes.sort_unstable();
        nodes.dedup();
        (1..everybody.len()).contains(&nodes.len()).then_some((name, nodes))
    };
    let mut groups = Vec::from_iter(families(campaign).into_iter().filter_map(reached).take(MOST_FAMILIES));
    if groups.is_empty() || table.node_count() != campaign.node_count() {
        return None;
    }
    groups.push(("all customers".into(), everybody));
    let mut rows = TextTable::new([""].into_iter().chain(groups.iter().map(|group| &*group.0)), 1);
    let mut add = |name: String, cell: &dyn Fn(&[u32]) -> String| {
        rows.push([name].into_iter().chain(groups.iter().map(|group| cell(&group.1))));
    };
    add("customers".into(), &|nodes| count(nodes.len() as u64));
    let mut shown = 0;
    for column in table.others().filter(|column| !column.name.is_empty()) {
        shown += usize::from(shown < MOST_COLUMNS && describe(column, &mut add));
    }
    Some(rows)
}

/// Adds a column's mean, or the share of each of its labels, and says whether it has.
fn describe(column: &Attribute, add: &mut impl FnMut(String, &dyn Fn(&[u32]) -> String)) -> bool {
    if let Some(numbers) = &column.numbers {
        add(format!("{}, on average", column.name), &|nodes| {
            let known =
                Vec::from_iter(nodes.iter().map(|&node| numbers[node as usize]).filter(|number| !number.is_nan()));
            if known.is_empty() {
                String::new()
            } else {
                significant(known.iter().sum::<f64>() / known.len() as f64, 3)
            }
        });
        return true;
    }
    let (labels, of_node) = column.labels();
    let shown = of_node.iter().filter(|&&label| (label as usize) < MOST_LABELS).count();
    let is_telling =
        labels.len() > 1 && labels.len() < of_node.len() && shown as f64 >= LEAST_SHARE * of_node.len() as f64;
    for (label, number) in labels.iter().zip(0..).take(if is_telling { MOST_LABELS } else { 0 }) {
        add(format!("{}: {}", column.name, if label.is_empty() { "(blank)" } else { label }), &|nodes| {
            share(nodes.iter().filter(|&&node| of_node[node as usize] == number).count() as f64 / nodes.len() as f64)
        });
    }
    is_telling
}
