//! The Lagrangian's maximum, block by block.

use super::Blocks;
use crate::backend::ascent::reduced_profits;
use crate::campaign::constraints::Constraints;
use crate::solve::problem::Problem;
use crate::solve::relaxation::table::BoxTable;
use rayon::prelude::*;
use std::ops::Range;

impl Blocks {
    /// The sum of each block's largest reduced profit at the multipliers. `sums` times `scale` are the terms by slot.
    pub(in super::super) fn peaks(
        &self,
        problem: &Problem<'_>,
        boxed: &BoxTable,
        (sums, scale): (&[u64], f64),
        multipliers: &[f64],
    ) -> f64 {
        let (constraints, table) = (&problem.constraints, &boxed.table);
        let of_class = |class| Constraints::price(constraints.shared_rows(class), multipliers);
        let prices: Vec<_> = (0..constraints.class_count() as u32).map(of_class).collect();
        let part = |blocks: Range<usize>| {
            let (mut total, mut profits, mut firsts) = (0.0, vec![], vec![]);
            for block in blocks.map(|number| self.get(boxed, number)) {
                profits.clear();
                firsts.clear();
                for &member in block.members {
                    let (slots, action, price) =
                        (block.slots(member), block.action(member), prices[member.class as usize]);
                    let term = |point| if point == 0 { 0.0 } else { sums[slots.start + point] as f64 * scale };
                    let (concave, unit) =
                        (table.actions[member.place as usize].concave != 0, constraints.priced_unit(action, price));
                    let own = reduced_profits(&table.breakpoints[slots.clone()], concave, term, unit, problem.rounding);
                    firsts.push(profits.len());
                    profits.extend((0..).zip(own).map(|(point, (profit, _))| match point {
                        0 => 0.0,
                        _ => {
                            let [floor, below] = block.rise(member, point - 1);
                            profit - constraints.surcharge(action, price, below + 1)
                                + constraints.surcharge(action, price, floor)
                        }
                    }));
                }
                let worth = |choice: &[u16]| {
                    firsts.iter().zip(choice).map(|(first, &point)| profits[first + usize::from(point)]).sum()
                };
                total += block.choices().map(worth).fold(0.0, f64::max);
            }
            total
        };
        self.parts().into_par_iter().map(part).collect::<Vec<_>>().into_iter().sum()
    }
}
