//! The charts of a plan's curves.

use super::Report;
use super::chart::{Chart, ChartPoint, Mark, Scale, Series};
use super::number::{amount, counted};
use crate::study::curves::{Curve, Curves, Level};

const SIZE: (f64, f64) = (330.0, 230.0);

/// Charts with what a reader needs to know about them.
#[derive(serde::Serialize)]
pub(super) struct CurveCharts {
    families: Vec<Chart>,
    actions: Vec<Chart>,
    over_budget: bool,
    sets: String,
}

impl Report<'_> {
    pub(super) fn charts(&self, Curves { families, actions, sets }: &Curves) -> CurveCharts {
        let mut levels = families.iter().chain(actions).flat_map(|curve| &curve.levels);
        let [families, actions] =
            [families, actions].map(|curves| curves.iter().map(|curve| self.chart(curve)).collect());
        let over_budget = levels.any(|level| self.is_over_budget(level.cost));
        CurveCharts { families, actions, over_budget, sets: counted(*sets, "RR set") }
    }

    fn chart(&self, curve: &Curve) -> Chart {
        let points = curve.levels.iter().map(|&Level { units, revenue, cost }| {
            let (profit, mark) = match units == curve.planned {
                true => (self.solution.profit, Mark::Chosen),
                false => (revenue - cost, if self.is_over_budget(cost) { Mark::OverBudget } else { Mark::Plain }),
            };
            let hint = format!("{}: profit {}, cost {}", counted(units, "unit"), amount(profit), amount(cost));
            ChartPoint { x: units as f64, y: profit, mark, hint }
        });
        let (name, points) = (super::printable(&curve.name), points.collect());
        let series = Series { name: name.clone(), style: "curve".into(), marker: "dot", shift: 0.0, points };
        let across = match curve.actions as u64 {
            1 => "units".into(),
            actions => format!("units over its {}", counted(actions, "action")),
        };
        Chart::new(&name, SIZE, (&across, Scale::Whole), ("profit", Scale::Linear), vec![series])
    }
}
