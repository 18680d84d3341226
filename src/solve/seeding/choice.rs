//! The first seeds: sentinels, and then greedy on a sample that is sized by what they leave.

use super::sample::{Drawing, Sample};
use crate::backend::{Halt, Stoppable};
use crate::solve::call::Call;
use crate::solve::search::sizing::shortfall;
use crate::solve::stream::Stream;

/// The most members of the sample, and the memory for each.
const MOST_MEMBERS: u64 = 1 << 23;
const MEMBER_BYTES: u64 = 16;

/// The first try has about this many members, or this many worlds.
const PILOT_MEMBERS: u64 = 1 << 15;
const FEWEST_WORLDS: u64 = 8;

/// Beside a giant the seeds gain little and much alike, so they miss about 1 ÷ (2√worlds) of what the best would add to the
/// sentinels. With this many times their share of the spread ÷ the gap for √worlds, that is a small part of the gap.
const WORLD_CARE: f64 = 28.0;
const MOST_WORLDS: f64 = 192.0;

/// A world tells about as much as this share of a set for each node.
const WORLD_WORTH: f64 = 0.25;

/// Beside sentinels a proof costs more than the choice. So below this gap the sample grows with 1 ÷ the gap, up to this factor.
const WIDE_GAP: f64 = 0.2;
const MOST_CARE: f64 = 4.0;

/// The factor on the sample for a [second choice](Choice::again).
const SECOND_GROWTH: f64 = 1.75;

pub(super) struct Choice {
    pub is_seed: Vec<bool>,
    pub drawing: Drawing,
    /// The sets or worlds that it was made on, and the independent sets that would tell as much.
    pub count: u64,
    pub sets: u64,
    /// The share of that sample which the seeds cover beside the sentinels, and the nodes that the last one adds.
    pub share: f64,
    pub last_gain: f64,
}

fn most_members(call: &Call<'_>) -> u64 {
    MOST_MEMBERS.min(call.engine.context.memory / MEMBER_BYTES)
}

impl Choice {
    /// With the sample that it was made on.
    pub(super) fn make(call: &mut Call<'_>, allowed: &[bool], count: usize) -> Stoppable<(Self, Sample)> {
        let (mut drawing, gap) = (Drawing::for_seeds(call, allowed, count), call.options.gap);
        let mut is_open = allowed.to_vec();
        drawing.sentinels.iter().for_each(|&node| is_open[node as usize] = false);
        let (most, others) = (most_members(call), count - drawing.sentinels.len());
        let mut sample = Sample::new(Stream::Opening(0));
        let first_size = |drawing: &Drawing| match drawing.by_worlds {
            true => (most / allowed.len() as u64).clamp(1, FEWEST_WORLDS),
            false => (PILOT_MEMBERS / drawing.walked).clamp(32, 4096),
        };
        let mut size = first_size(&drawing);
        loop {
            let unit = if drawing.by_worlds { "worlds" } else { "sets" };
            call.engine.context.watch.task = format!("choosing on {size} {unit}");
            // A limit that ends the drawing leaves the seeds to the sample in hand.
            let is_cut = match sample.grow(call, &mut drawing, size) {
                Err(Halt::Time | Halt::Interrupt) if sample.count > 0 => true,
                outcome => outcome.map(|()| false)?,
            };
            if sample.count == 0 {
                size = first_size(&drawing);
                continue;
            }
            size = sample.count;
            let picks = sample.greedy(&is_open, others.max(1));
            let covered = picks.iter().map(|pick| f64::from(pick.1)).sum::<f64>();
            let growth = if drawing.by_worlds {
                let wanted = (WORLD_CARE * covered / (covered + sample.covered as f64) / gap).powi(2).min(MOST_WORLDS);
                // Luck swells the gains on few worlds, so they grow in steps.
                let growth = (wanted / size as f64).min(most as f64 / sample.members().max(1) as f64);
                Some(growth.min(FEWEST_WORLDS as f64)).filter(|&growth| growth >= 1.5)
            } else {
                let care = if drawing.sentinels.is_empty() { 1.0 } else { (WIDE_GAP / gap).clamp(1.0, MOST_CARE) };
                let increments = picks.iter().filter(|pick| pick.1 > 0).count();
                shortfall(covered / care, increments, (most / drawing.walked) as f64 / size as f64)
            };
            match growth.filter(|_| others > 0 && !is_cut) {
                Some(growth) => size = (size as f64 * growth) as u64,
                None => return Ok((Self::of(call, drawing, &sample, (&picks, others)), sample)),
            }
        }
    }

    /// The choice on more of its `sample`, for seeds with close rivals, which a small one confuses with them. `None` if it has
    /// had that care already, or there is no room.
    pub(super) fn again(&self, call: &mut Call<'_>, allowed: &[bool], mut sample: Sample) -> Stoppable<Option<Self>> {
        let (mut drawing, size) = (self.drawing.clone(), (SECOND_GROWTH * self.count as f64) as u64);
        if !drawing.sentinels.is_empty() || drawing.by_worlds || size > most_members(call) / drawing.walked {
            return Ok(None);
        }
        call.engine.context.watch.task = format!("choosing on {size} sets");
        sample.grow(call, &mut drawing, size)?;
        let picks = sample.greedy(allowed, self.seed_count());
        Ok(Some(Self::of(call, drawing, &sample, (&picks, picks.len()))))
    }

    pub(super) fn seed_count(&self) -> usize {
        self.is_seed.iter().filter(|&&is_seed| is_seed).count()
    }

    /// The sentinels, and the first `others` of greedy's `picks`.
    fn of(call: &Call<'_>, drawing: Drawing, sample: &Sample, (picks, others): (&[(u32, u32)], usize)) -> Self {
        let (mut is_seed, size) = (vec![false; call.problem.campaign.node_count()], sample.count);
        let seeds = drawing.sentinels.iter().chain(picks.iter().take(others).map(|pick| &pick.0));
        seeds.for_each(|&node| is_seed[node as usize] = true);
        let covered = picks.iter().map(|pick| f64::from(pick.1)).sum::<f64>();
        let (roots, worth) = match drawing.by_worlds {
            true => (size as f64 * call.problem.value, WORLD_WORTH),
            false => (size as f64, 1.0),
        };
        let last_gain = call.problem.value * picks.last().map_or(0.0, |pick| f64::from(pick.1)) / roots;
        Self { is_seed, drawing, count: size, sets: (worth * roots).ceil() as u64, share: covered / roots, last_gain }
    }
}
