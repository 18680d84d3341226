//! The ways in which the actions of one node can keep to its own limits.

use super::{Constraints, Item};

/// A node with more ways than this has its own limits left out of the relaxation. Plans still keep them.
const MOST_CHOICES: usize = 1024;

impl Constraints<'_> {
    /// Appends each *choice* of a breakpoint for each of a node's `items`, but that of all floors. If there are too many,
    /// it appends nothing and returns false.
    ///
    /// `level(member, point)` gives the breakpoints, from the floor on, and `slack` is what the floors leave of the node's
    /// rows. A breakpoint stands for all levels above the one before, so it is judged by the lowest of them.
    pub(crate) fn choices(
        &self,
        items: &[Item],
        level: impl Fn(usize, usize) -> Option<u32>,
        slack: &[f64],
        choices: &mut Vec<u16>,
    ) -> bool {
        let (start, width) = (choices.len(), items.len());
        let lowest = |member, point: u16| level(member, usize::from(point) - 1).map_or(0, |below| below + 1);
        let fits = |points: &[u16], row: usize| {
            let used = points.iter().zip(items).enumerate().filter(|entry| *entry.1.0 > 0).flat_map(|entry| {
                let (member, (&point, &item)) = entry;
                let units = [lowest(member, 1) - 1, lowest(member, point)];
                self.node_rows(item).filter(move |own| own.0 == row).map(move |own| self.usage(own.1, item, units))
            });
            used.sum::<f64>() <= slack[row] * (1.0 + 1e-12)
        };
        // The last choice counts up as an odometer does. Once a digit is too high, so are all above it.
        choices.resize(start + width, 0);
        let mut member = 0;
        while member < width {
            let last = choices.len() - width;
            choices[last + member] += 1;
            let points = &choices[last..];
            if level(member, points[member].into()).is_none() || !(0..slack.len()).all(|row| fits(points, row)) {
                choices[last + member] = 0;
                member += 1;
            } else if last - start == MOST_CHOICES * width {
                choices.truncate(start);
                return false;
            } else {
                choices.extend_from_within(last..);
                member = 0;
            }
        }
        choices.truncate(choices.len() - width);
        true
    }
}
