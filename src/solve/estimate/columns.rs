//! Tables of hazards for the backends, computed in f64, and the revenue of given plans.

use crate::backend::job::{HazardTable, Job};
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::campaign::Reach;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::{Campaign, Result};
use rayon::prelude::*;
use std::ops::Range;

/// The most actions whose plans are lists of columns.
pub(crate) const FEW_ACTIONS: usize = 64;

/// Up to this many plans, a column for each makes the smaller table.
const FEW_PLANS: usize = 4;

/// The nodes whose rows one thread fills at a time.
const ROWS: usize = 1024;

/// The hazard that the units `from + 1 ..= to` of one action add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Units {
    pub action: usize,
    pub from: u32,
    pub to: u32,
}

impl Units {
    pub(crate) fn first(action: usize, count: u32) -> Self {
        Self { action, from: 0, to: count }
    }
}

/// The levels that some plans have, sorted and each once.
pub(crate) fn units_of<'p>(plans: impl Iterator<Item = &'p [u32]>) -> Vec<Units> {
    let mut all = vec![];
    for units in plans.flat_map(|plan| plan.iter().enumerate().map(|(action, &units)| Units::first(action, units))) {
        if let Err(place) = all.binary_search(&units) {
            all.insert(place, units);
        }
    }
    all
}

/// A table of hazards with a column for each of some sorted spans of units.
pub(crate) struct UnitsTable {
    units: Vec<Units>,
    pub hazards: HazardTable,
}

impl UnitsTable {
    /// The table in hand if it has all of `units`, and else a new one in its place.
    pub(crate) fn reuse<'t>(known: &'t mut Option<Self>, campaign: &Campaign, mut units: Vec<Units>) -> &'t Self {
        known.take_if(|table| units.iter().any(|units| table.units.binary_search(units).is_err()));
        known.get_or_insert_with(|| {
            units.sort_unstable();
            units.dedup();
            Self { hazards: units_table(campaign, &units), units }
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.units.len()
    }

    pub(crate) fn column(&self, units: Units) -> u32 {
        self.units.binary_search(&units).expect("the table was made for these units") as u32
    }

    /// For each plan, the moments over `span` of p(plan) − p(reference). An empty reference has p = 0.
    pub(crate) fn differences(
        &self,
        engine: &mut Engine<'_>,
        span: &Span,
        reference: &[u32],
        plans: &[Vec<u32>],
    ) -> Stoppable<Vec<Moments>> {
        let Some(width) = plans.first().map(Vec::len) else { return Ok(vec![]) };
        // A kernel shares the work on the leading columns of neighbours, so the action that changes most often comes last.
        let mut order: Vec<_> = (0..width).collect();
        order.sort_by_cached_key(|&action| plans.windows(2).filter(|pair| pair[0][action] != pair[1][action]).count());
        let columns = |plan: &[u32]| -> Vec<_> {
            order.iter().filter_map(|&action| Some(self.column(Units::first(action, *plan.get(action)?)))).collect()
        };
        let job = Job::Plans {
            width,
            reference: columns(reference),
            plans: plans.iter().flat_map(|plan| columns(plan)).collect(),
        };
        Ok(engine.means(span, &self.hazards, &job)?.chunks(2).map(|means| Moments::new(means, span.len())).collect())
    }
}

/// A column for each span of units.
pub(crate) fn units_table(campaign: &Campaign, columns: &[Units]) -> HazardTable {
    let reaches: Vec<_> = columns.iter().map(|units| campaign.reach(units.action)).collect();
    let formulas: Vec<_> =
        reaches.iter().zip(columns).map(|(reach, units)| reach.response.hazard(units.from, units.to)).collect();
    HazardTable::new(campaign.node_count(), columns.len(), |cells, stride| {
        cells.par_chunks_mut(ROWS * stride).enumerate().for_each(|(chunk, rows)| {
            let mut hazards = [0.0; ROWS];
            for column in (0..columns.len()).filter(|&column| columns[column].from < columns[column].to) {
                let slots = slots_within(&reaches[column], chunk * ROWS..(chunk + 1) * ROWS);
                let hazards = &mut hazards[..slots.len()];
                formulas[column].fill(&reaches[column].rates[slots.clone()], hazards);
                for (&node, &hazard) in reaches[column].nodes[slots].iter().zip(&*hazards) {
                    rows[(node as usize - chunk * ROWS) * stride + column] = hazard as f32;
                }
            }
        });
    })
}

fn slots_within(reach: &Reach<'_>, nodes: Range<usize>) -> Range<usize> {
    let slot = |bound| reach.nodes.partition_point(|&node| (node as usize) < bound);
    slot(nodes.start)..slot(nodes.end)
}

/// A table whose column c holds `hazards(c)`, one for each node.
pub(crate) fn node_table(
    nodes: usize,
    columns: usize,
    hazards: impl Fn(usize) -> Result<Vec<f64>> + Sync,
) -> Result<HazardTable> {
    let rounded = |column| Ok(hazards(column)?.into_iter().map(|hazard| hazard as f32).collect());
    let filled: Vec<Vec<f32>> = (0..columns).into_par_iter().map(rounded).collect::<Result<_>>()?;
    Ok(HazardTable::new(nodes, columns, |cells, stride| {
        cells.par_chunks_mut(stride).enumerate().with_min_len(ROWS).for_each(|(node, row)| {
            row.iter_mut().zip(&filled).for_each(|(cell, column)| *cell = column[node]);
        });
    }))
}

/// How many columns of whole plans go in one table: as many as fit 64 MiB, within reason.
pub(crate) fn columns_at_a_time(nodes: usize) -> usize {
    ((1 << 24) / nodes).clamp(4, 256)
}

/// For each plan, the moments over `span` of p(plan) − p(reference), or of p(plan) with no reference.
pub(crate) fn differences(
    engine: &mut Engine<'_>,
    problem: &Problem<'_>,
    span: &Span,
    reference: Option<&[u32]>,
    plans: &[Vec<u32>],
) -> Stoppable<Vec<Moments>> {
    let campaign = problem.campaign;
    if campaign.is_product() && problem.actions() <= FEW_ACTIONS && plans.len() > FEW_PLANS {
        let units = units_of(reference.into_iter().chain(plans.iter().map(Vec::as_slice)));
        if units.len() <= columns_at_a_time(campaign.node_count()).max(32) {
            return UnitsTable::reuse(&mut None, campaign, units).differences(
                engine,
                span,
                reference.unwrap_or(&[]),
                plans,
            );
        }
    }
    let (first, mut means) = (usize::from(reference.is_some()), vec![]);
    for plans in plans.chunks(columns_at_a_time(campaign.node_count()) - first) {
        let plan = |column: usize| reference.filter(|_| column == 0).unwrap_or_else(|| &plans[column - first]);
        let table = node_table(campaign.node_count(), first + plans.len(), |column| campaign.hazards(plan(column)))?;
        let job =
            Job::Plans { width: 1, reference: vec![0; first], plans: (first as u32..).take(plans.len()).collect() };
        means.extend(engine.means(span, &table, &job)?);
    }
    Ok(means.chunks(2).map(|means| Moments::new(means, span.len())).collect())
}

/// The moments of p(plan) over `span`.
pub(crate) fn moments(engine: &mut Engine<'_>, problem: &Problem<'_>, span: &Span, plan: &[u32]) -> Stoppable<Moments> {
    Ok(differences(engine, problem, span, None, &[plan.to_vec()])?[0])
}
