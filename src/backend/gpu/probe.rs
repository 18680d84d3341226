//! Answers [`Probes`] on the device: the gains of all actions in one batch.

use super::device::{Device, Launch, counts};
use super::kernels::{GROUP, Kernel, TILE, TOTAL_WORDS};
use super::memory::{Buffer, Purpose};
use super::reduce::Totals;
use crate::Result;
use crate::backend::cpu::probe_pairs;
use crate::backend::index::{Index, Probe, Probes, Shard};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

/// The most pairs in a tile. An overlap that does not fit one is summed on the host, in f64.
const LONGEST_TILE: usize = 2 * TILE;

/// The pages of the shards that are on the device, by shard and page.
#[derive(Default)]
pub(super) struct Pages {
    buffers: HashMap<(u64, usize), Buffer>,
}

/// One call's probes that share buffers of terms and totals.
struct Group<'a> {
    probes: &'a [Probe],
    terms: Buffer,
    totals: Totals,
}

impl Pages {
    /// The sum of each probe over all sets. As much of the index as the store has room for stays on the device.
    pub(super) fn probe(
        &mut self,
        device: &mut Device,
        index: &Index,
        probes: &Probes,
        states: [&[f64]; 2],
    ) -> Result<Vec<f64>> {
        self.buffers.retain(|(id, _), _| index.shards().iter().any(|shard| shard.id == *id));
        let (mut sums, mut rest) = (Vec::with_capacity(probes.probes.len()), &probes.probes[..]);
        while let Some(first) = rest.first() {
            let fitting =
                rest.partition_point(|probe| 2 * (probe.terms.end - first.terms.start) <= device.memory.binding_words);
            let part = rest
                .split_off(..fitting.clamp(1, device.memory.binding_words / TOTAL_WORDS))
                .expect("at least one probe is left");
            let terms =
                if fitting == 0 { &[] } else { &probes.terms[first.terms.start..part[part.len() - 1].terms.end] };
            let group = Group { probes: part, terms: device.upload(terms)?, totals: Totals::new(device, part.len())? };
            let mut part_sums = vec![0.0; part.len()];
            for shard in index.shards() {
                let for_host = match fitting > 0 && 2 * shard.sets.len() <= device.memory.binding_words {
                    true => self.run_shard(device, shard, &group, states)?,
                    false => part.iter().map(|probe| shard.pairs(probe.audience)).enumerate().collect(),
                };
                let sum = |(place, pairs): (usize, Range<usize>)| {
                    (place, probe_pairs(shard, pairs, probes, &part[place], states))
                };
                for_host
                    .into_par_iter()
                    .map(sum)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|(place, sum)| part_sums[place] += sum);
            }
            sums.extend(group.totals.take(device)?.into_iter().zip(part_sums).map(|(total, sum)| total + sum));
        }
        Ok(sums)
    }

    /// Starts a group's work on one shard, and returns the overlaps that are too long for it, by probe.
    fn run_shard(
        &mut self,
        device: &mut Device,
        shard: &Shard,
        group: &Group<'_>,
        states: [&[f64]; 2],
    ) -> Result<Vec<(usize, Range<usize>)>> {
        let pair_words = if shard.slot_of.is_empty() { 1 } else { 2 };
        // Pages overlap by a tile, so that every tile lies in one.
        let page_pairs = device.memory.binding_words / pair_words - LONGEST_TILE;
        let (mut tiles, mut for_host) = (vec![vec![]; shard.set_of.len().div_ceil(page_pairs)], vec![]);
        for (place, probe) in group.probes.iter().enumerate() {
            let (first_term, tag) =
                (probe.terms.start - group.probes[0].terms.start, 2 * place + usize::from(probe.state));
            for pairs in cut(&shard.set_of, shard.pairs(probe.audience)) {
                let (page, start) = (pairs.start / page_pairs, pairs.start % page_pairs);
                match pairs.len() {
                    ..=LONGEST_TILE => tiles[page].push(counts([start, start + pairs.len(), first_term, tag])),
                    _ => for_host.push((place, pairs)),
                }
            }
        }
        let states: Vec<_> = states
            .iter()
            .flat_map(|states| (shard.sets.clone()).map(|set| states.get(set).map_or(0.0, |&state| state as f32)))
            .collect();
        let states = device.upload(&states)?;
        for (page, tiles) in tiles.iter().enumerate().filter(|(_, tiles)| !tiles.is_empty()) {
            let pairs = self.page(
                device,
                shard,
                page,
                page * page_pairs..shard.set_of.len().min((page + 1) * page_pairs + LONGEST_TILE),
            )?;
            for tiles in tiles.chunks(device.memory.binding_words / 4) {
                let params = &counts([tiles.len(), pair_words, shard.sets.len()]);
                let buffers = &[&group.totals.buffer, &pairs, &device.upload(tiles)?, &group.terms, &states];
                device.run(
                    Launch { kernel: Kernel::Probe, params, buffers },
                    tiles.len().div_ceil(GROUP),
                    (GROUP * TILE * 4) as f64,
                )?;
            }
        }
        // The device works on this shard while the host cuts the next.
        device.queue.submit()?;
        Ok(for_host)
    }

    fn page(&mut self, device: &mut Device, shard: &Shard, page: usize, pairs: Range<usize>) -> Result<Buffer> {
        if let Some(buffer) = self.buffers.get(&(shard.id, page)) {
            return Ok(buffer.clone());
        }
        let buffer = match shard.slot_of.get(pairs.clone()) {
            Some(slots) => device
                .upload(&shard.set_of[pairs].iter().zip(slots).map(|(&set, &slot)| [set, slot]).collect::<Vec<_>>())?,
            None => device.upload(&shard.set_of[pairs])?,
        };
        let bytes: u64 = self.buffers.values().chain([&buffer]).map(|buffer| buffer.size()).sum();
        if bytes <= device.memory.bytes_for(Purpose::Store) {
            self.buffers.insert((shard.id, page), buffer.clone());
        }
        Ok(buffer)
    }
}

/// Cuts an audience's pairs into tiles of whole overlaps. Only a single overlap is ever longer than [`LONGEST_TILE`].
fn cut(set_of: &[u32], mut pairs: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let mut end = pairs.end.min(pairs.start + TILE);
        let last = *set_of[pairs.start..end].last()?;
        end += set_of[end..pairs.end].iter().take_while(|&&set| set == last).count();
        if end - pairs.start > LONGEST_TILE && set_of[pairs.start] != last {
            end = pairs.start + set_of[pairs.start..end].partition_point(|&set| set < last);
        }
        Some(std::mem::replace(&mut pairs.start, end)..end)
    })
}
