//! Answers a [`Count`] on sets that stay on the device.

use super::batch::DeviceBatch;
use super::device::{Device, Launch, counts};
use super::kernels::{Kernel, SECTOR, WIDE_GROUP};
use super::memory::Buffer;
use crate::Result;
use crate::backend::cpu::count::count_blocks;
use crate::backend::job::Count;

/// The most words of a row of bits: a cache line.
const MOST_WIDTH: usize = 32;

/// A count under way.
pub(super) struct Counting<'a> {
    count: Count<'a>,
    pub kernel: Kernel,
    /// As `shaders/counts.wgsl` has them. Each takes 32 × `width` lists.
    tables: Vec<Buffer>,
    width: usize,
    results: Buffer,
    /// Those of the sets that are on the host.
    sums: Vec<u64>,
    nodes: usize,
}

impl<'a> Counting<'a> {
    pub(super) fn new(device: &mut Device, count: Count<'a>, nodes: usize) -> Result<Self> {
        let most = device.memory.binding_words;
        if 2 * nodes.max(count.results()) > most {
            return Err(device.health.refusal("is too small for this graph: no binding holds a sum for each node"));
        }
        let (kernel, width, tables) = match count {
            Count::Unseeded(hazards) => (Kernel::CountUnseeded, 1, vec![device.upload(hazards)?]),
            Count::Covered(lists) => {
                let width = lists.len().div_ceil(32).min(most / nodes - 1).clamp(1, MOST_WIDTH);
                let tables = lists.chunks(32 * width).map(|lists| device.upload(&rows_of_bits(lists, nodes, width)));
                (Kernel::CountCovered, width, tables.collect::<Result<_>>()?)
            }
        };
        let (results, sums) = (device.zeros(2 * count.results().max(1))?, vec![0; count.results()]);
        Ok(Self { count, kernel, tables, width, results, sums, nodes })
    }

    /// Starts the work on a batch.
    pub(super) fn add(&mut self, device: &mut Device, batch: &DeviceBatch) -> Result<()> {
        if !batch.on_host.sizes.is_empty() {
            let added = count_blocks(std::slice::from_ref(&batch.on_host), self.count, self.nodes);
            self.sums.iter_mut().zip(added).for_each(|(sum, added)| *sum += added);
        }
        // The number of a task must fit 32 bits.
        for spans in batch.spans.iter().flat_map(|spans| spans.chunks((1 << 31) / MOST_WIDTH)) {
            let teams = if spans.are_large { self.width.next_power_of_two().min(SECTOR) } else { WIDE_GROUP };
            for (number, table) in self.tables.iter().enumerate() {
                let params = &spans.params(&counts([spans.sets, teams, self.width, 32 * self.width * number]));
                let launch = Launch { kernel: self.kernel, params, buffers: &[&batch.block, table, &self.results] };
                let work = 2.0 * spans.size * teams as f64 + 8.0 * WIDE_GROUP as f64;
                device.run(launch, (spans.sets * self.width).div_ceil(teams), work)?;
            }
        }
        Ok(())
    }

    /// The sums so far, after which it starts anew.
    pub(super) fn take(&mut self, device: &mut Device) -> Result<Vec<u64>> {
        let words = device.queue.read(&self.results, 0..2 * self.sums.len().max(1))?;
        device.clear(&self.results, 0..words.len())?;
        let whole =
            |(sum, &[low, high]): (&mut u64, &[u32; 2])| std::mem::take(sum) + (u64::from(high) << 32 | u64::from(low));
        Ok(self.sums.iter_mut().zip(words.as_chunks().0).map(whole).collect())
    }
}

/// Only a node that is in a list has a row.
fn rows_of_bits(lists: &[&[u32]], nodes: usize, width: usize) -> Vec<u32> {
    let mut table = vec![0; nodes];
    for (list, node) in
        lists.iter().enumerate().flat_map(|(list, seeds)| seeds.iter().map(move |&node| (list, node as usize)))
    {
        if table[node] == 0 {
            table[node] = table.len() as u32;
            table.resize(table.len() + width, 0);
        }
        let row = table[node] as usize;
        table[row + list / 32] |= 1 << (list % 32);
    }
    table
}
