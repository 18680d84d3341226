//! Tables of hazards for the backends, computed in f64, and the revenue of given plans.

use crate::backend::job::{HazardTable, Job};
use crate::backend::source::Span;
use crate::backend::{Engine, Stoppable};
use crate::campaign::Reach;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::Moments;
use crate::solve::proof::ladder::Units;
use crate::{Campaign, Result};
use rayon::prelude::*;
use std::ops::Range;

/// The most actions whose plans are lists of columns. Past it, a campaign is *wide*.
pub(crate) const FEW_ACTIONS: usize = 64;

/// Up to this many plans, a column for each makes the smaller table.
const FEW_PLANS: usize = 4;

/// The nodes whose rows one thread fills at a time.
const ROWS: usize = 1024;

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
    let (campaign, width) = (problem.campaign, problem.actions());
    let all = || reference.into_iter().chain(plans.iter().map(Vec::as_slice));
    let mut means = vec![];
    if campaign.is_product() && width <= FEW_ACTIONS && plans.len() > FEW_PLANS {
        let mut columns: Vec<_> =
            all().flat_map(|plan| (0..width).map(|action| Units::first(action, plan[action]))).collect();
        columns.sort_unstable();
        columns.dedup();
        if columns.len() <= columns_at_a_time(campaign.node_count()).max(32) {
            let place = |action, units| columns.partition_point(|&column| column < Units::first(action, units)) as u32;
            let mut listed: Vec<_> =
                all().flat_map(|plan| (0..width).map(|action| place(action, plan[action]))).collect();
            let plans = listed.split_off(reference.map_or(0, <[u32]>::len));
            means = engine.means(
                span,
                &units_table(campaign, &columns),
                &Job::Plans { width, reference: listed, plans },
            )?;
        }
    }
    let left = if means.is_empty() { plans } else { &[] };
    let first = usize::from(reference.is_some());
    for plans in left.chunks(columns_at_a_time(campaign.node_count()) - first) {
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
