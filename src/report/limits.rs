//! What one plan, or each plan of a sweep, uses of the limits.

use super::TextTable;
use super::number::{amount, count, counted, range};
use super::plan::{Layout, MOST_ROWS, Section};
use crate::{LimitUse, Measure, Solution};
use std::collections::HashMap;
use std::fmt;

/// The limits in the list that a reader can unfold.
const FOLDED: usize = 2000;

/// Each limit, with its use in every run that has it.
pub(super) struct Limits<'a>(Vec<Vec<Use<'a>>>);

#[derive(Clone, Copy)]
struct Use<'a> {
    limit: &'a LimitUse,
    is_broken: bool,
}

impl<'a> Limits<'a> {
    pub fn of(solutions: impl IntoIterator<Item = &'a Solution>) -> Self {
        let mut limits = Vec::<Vec<_>>::new();
        for solution in solutions {
            limits.resize(limits.len().max(solution.limits.len()), vec![]);
            // From the end, since runs differ only in whether a budget comes first.
            for (uses, limit) in limits.iter_mut().zip(solution.limits.iter().rev()) {
                uses.push(Use { limit, is_broken: solution.breaks(limit) });
            }
        }
        limits.reverse();
        Self(limits)
    }

    /// The limits that a plan breaks.
    pub fn broken(&self) -> impl Iterator<Item = &'a LimitUse> {
        self.0.iter().flatten().filter(|own| own.is_broken).map(|own| own.limit)
    }

    /// For a page: a short table, and a longer one to unfold if that leaves some out.
    pub fn sections(&self) -> Vec<Section> {
        let folded = (self.0.len() > MOST_ROWS).then_some(FOLDED);
        [MOST_ROWS].into_iter().chain(folded).filter_map(|rows| self.section(rows, Layout::Page)).collect()
    }

    /// A table of at most `rows` limits, if there are any.
    fn section(&self, rows: usize, layout: Layout) -> Option<Section> {
        let has_prices = self.0.iter().flatten().any(|own| own.limit.shadow_price.is_some());
        let header: &[_] = match layout {
            Layout::Terminal => &["limit", "used", "max", "binds"],
            Layout::Page => &["limit", "used", "binds"],
        };
        let mut table = TextTable::new(header.iter().chain(has_prices.then_some(&"one more earns")), 1);
        for uses in self.foremost(rows) {
            let LimitUse { name, measure, each_node, .. } = uses[0].limit;
            let write = if *measure == Measure::Cost { amount } else { whole };
            let used = range(uses.iter().map(|own| own.limit.used), write);
            let max = range(uses.iter().map(|own| own.limit.max), write);
            let mut row = vec![if *each_node { format!("{name} (fullest node)") } else { name.clone() }];
            match layout {
                Layout::Terminal => row.extend([used, max]),
                Layout::Page => row.push(format!("{used} of\u{a0}{max}")),
            }
            row.push(binding(uses));
            let prices = || uses.iter().filter_map(|own| own.limit.shadow_price);
            row.extend(has_prices.then(|| prices().next().map_or(String::new(), |_| range(prices(), amount))));
            table.push(row);
        }
        let binding = self.0.iter().filter(|uses| uses.iter().any(|own| own.limit.binds)).count();
        let [shown, all, binding] = [rows, self.0.len(), binding].map(|number| count(number as u64));
        let caption =
            (self.0.len() > rows).then(|| format!("The {shown} foremost of {all} limits, of which {binding} bind"));
        (!self.0.is_empty()).then_some(Section { caption, table })
    }

    /// In their own order, the `rows` limits that matter most. The segments of one limit do not crowd out another.
    fn foremost(&self, rows: usize) -> impl Iterator<Item = &[Use<'a>]> {
        let weight = |place: usize| {
            let of =
                |own: &Use| (own.is_broken, own.limit.binds, own.limit.shadow_price.unwrap_or(0.0).abs().to_bits());
            self.0[place].iter().map(of).max()
        };
        let (mut places, mut taken) = (Vec::from_iter(0..self.0.len()), HashMap::new());
        places.sort_by_cached_key(|&place| std::cmp::Reverse(weight(place)));
        let rank_in_family = |place: usize| {
            let name = &*self.0[place][0].limit.name;
            let rank = taken.entry(name.split_once('/').map_or(name, |parts| parts.0)).or_insert(0);
            *rank += 1;
            (*rank, place)
        };
        let mut ranked: Vec<_> = places.into_iter().map(rank_in_family).collect();
        ranked.sort_by_key(|entry| entry.0);
        ranked.truncate(rows);
        ranked.sort_by_key(|entry| entry.1);
        ranked.into_iter().map(|(_, place)| &self.0[place][..])
    }
}

/// Prints the table, if there is one, and an empty line.
pub(super) fn write_limits(f: &mut fmt::Formatter<'_>, limits: &Limits) -> fmt::Result {
    let Some(Section { caption, table }) = limits.section(MOST_ROWS, Layout::Terminal) else { return Ok(()) };
    caption.iter().try_for_each(|caption| writeln!(f, "{caption} (--json has all):"))?;
    writeln!(f, "{table}")
}

fn whole(number: f64) -> String {
    if number.fract() == 0.0 && number < 1e15 { count(number as u64) } else { amount(number) }
}

fn binding(uses: &[Use]) -> String {
    match uses.iter().filter(|own| own.limit.binds).count() {
        _ if uses.iter().any(|own| own.is_broken) => "broken".into(),
        0 => "no".into(),
        runs if runs == uses.len() => "yes".into(),
        runs => format!("in {}", counted(runs as u64, "run")),
    }
}
