//! What a plan costs in one simulation, with the discounts that are redeemed there.

use crate::backend::transpose::Transposed;
use crate::solve::problem::Problem;

pub(crate) struct Bill {
    fixed: f64,
    /// By shared row: what the plan leaves of it before any discount. A row that counts no cost has no end.
    slack: Vec<f64>,
    /// Each discount with the class of its action, and by node the places of its own in that list.
    discounts: Vec<(f64, u32)>,
    by_node: Transposed<1>,
    /// By class: its shared rows.
    rows: Vec<Vec<usize>>,
}

impl Bill {
    pub(crate) fn new(Problem { campaign, constraints, cost_factor, .. }: &Problem<'_>, plan: &[u32]) -> Self {
        let of_action = |(action, &units)| {
            let own = campaign.discounts_of(action, units);
            own.map(move |(node, discount)| (node as u32, (cost_factor * discount, constraints.item(action).class)))
        };
        let (nodes, discounts): (Vec<_>, Vec<_>) = plan.iter().enumerate().flat_map(of_action).unzip();
        let by_node =
            Transposed::of((nodes.len(), campaign.node_count()), |place| [(nodes[place], [place as u32])].into_iter());
        let left = constraints.limits().iter().zip(constraints.slack(plan));
        let slack = left.map(|(limit, left)| if limit.per_cost > 0.0 { left } else { f64::INFINITY }).collect();
        let rows_of = |class| constraints.shared_rows(class).map(|own| own.0).collect();
        let rows = (0..constraints.class_count() as u32).map(rows_of).collect();
        Self { fixed: constraints.cost(plan), slack, discounts, by_node, rows }
    }

    /// The cost if these nodes are won, and whether that passes a shared limit.
    pub(super) fn of(&self, won: impl Iterator<Item = u32>) -> (f64, bool) {
        let (mut cost, mut slack) = (self.fixed, self.slack.clone());
        for node in won.take_while(|_| !self.discounts.is_empty()) {
            for &[place] in self.by_node.column(node as usize) {
                let (discount, class) = self.discounts[place as usize];
                cost += discount;
                self.rows[class as usize].iter().for_each(|&row| slack[row] -= discount);
            }
        }
        (cost, slack.iter().any(|&left| left < 0.0))
    }
}
