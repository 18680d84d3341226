//! The charts of a plan's curves.

use super::Report;
use super::chart::{Chart, ChartPoint, Mark, Scale, Series};
use super::number::{amount, counted};
use crate::study::curves::{Curve, Level};

const SIZE: (f64, f64) = (330.0, 230.0);

/// Charts with what a reader needs to know about them.
#[derive(serde::Serialize)]
pub(super) struct CurveCharts {
    charts: Vec<Chart>,
    over_budget: bool,
}

impl Report<'_> {
    pub(super) fn charts(&self, curves: &[Curve]) -> CurveCharts {
        let over_budget = curves.iter().flat_map(|curve| &curve.levels).any(|level| !level.is_allowed);
        CurveCharts { charts: curves.iter().map(|curve| self.chart(curve)).collect(), over_budget }
    }

    fn chart(&self, Curve { action, levels }: &Curve) -> Chart {
        let points = levels.iter().map(|&Level { units, revenue, cost, is_allowed }| {
            let (profit, mark) = match units == self.solution.plan[*action] {
                true => (self.solution.profit, Mark::Chosen),
                false => (revenue - cost, if is_allowed { Mark::Plain } else { Mark::OverBudget }),
            };
            let hint = format!("{}: profit {}, cost {}", counted(units.into(), "unit"), amount(profit), amount(cost));
            ChartPoint { x: units.into(), y: profit, mark, hint }
        });
        let (name, points) = (super::printable(&self.campaign.name(*action)), points.collect());
        let series = Series { name: name.clone(), style: "blue".into(), marker: "dot", shift: 0.0, points };
        Chart::new(&name, SIZE, ("units", Scale::Whole), ("profit", Scale::Linear), vec![series])
    }
}
