//! The model's tables on the device, as `shaders/model.wgsl` reads them, and its roots.

use super::device::{Device, counts};
use super::kernels::WALK_BUFFERS;
use super::memory::{Buffer, mib};
use crate::backend::source::Source;
use crate::{Error, Result};

pub(super) struct DeviceModel {
    pub pieces: Vec<Buffer>,
    pub nodes: usize,
    /// Whether the records hold baselines where they would else hold stop weights.
    pub has_baselines: bool,
    /// The first quads of the entries and of their aliases.
    regions: [u32; 2],
    hops: u32,
    /// The aliases of roots that are drawn by value.
    roots: Option<Buffer>,
}

impl DeviceModel {
    /// Refuses a model that the device cannot hold before any of it is sent.
    pub(super) fn upload(device: &mut Device, source: &Source) -> Result<Self> {
        let tables = source.diffusion.tables().ok_or_else(|| {
            Error::input(
                "a custom triggering distribution cannot run on a GPU",
                "use `backend = cpu`, or list its sets as `Triggers`",
            )
        })?;
        let regions: [&[u32]; 2] = [&tables.entries, bytemuck::cast_slice(&tables.aliases)];
        let mut quads = tables.records.len();
        let starts = regions.map(|words| {
            quads += words.len().div_ceil(4);
            if words.is_empty() { 0 } else { quads - words.len().div_ceil(4) }
        });
        let quads_each = device.memory.binding_words / 4;
        let most = (device.storage_buffers.saturating_sub(WALK_BUFFERS) * quads_each).min(u32::MAX as usize);
        if quads > most {
            return Err(device.health.refusal(format_args!(
                "is too small for this graph: it binds {:.1} MiB, and {:.1} MiB are needed",
                mib(4 * most),
                mib(4 * quads)
            )));
        }
        let pieces = (0..quads)
            .step_by(quads_each)
            .map(|first| device.memory.buffer(4 * quads_each.min(quads - first)))
            .collect::<Result<Vec<_>>>()?;
        let (baselines, hops) = (source.diffusion.baselines(), source.diffusion.origin.hops.unwrap_or(u32::MAX));
        let (nodes, has_baselines) = (source.diffusion.node_count(), baselines.is_some());
        let mut model = Self { pieces, nodes, has_baselines, regions: counts(starts), hops, roots: None };
        const RECORDS_AT_A_TIME: usize = 1 << 16;
        for (part, records) in tables.records.chunks(RECORDS_AT_A_TIME).enumerate() {
            let baseline = |node| baselines.map_or(0, |baselines| baselines.threshold(node));
            let numbered = records.iter().zip((part * RECORDS_AT_A_TIME) as u32..);
            let quads: Vec<_> =
                numbered.map(|(record, node)| [record.start, record.shape, record.threshold, baseline(node)]).collect();
            model.write(device, 4 * part * RECORDS_AT_A_TIME, quads.as_flattened())?;
        }
        starts.into_iter().zip(regions).try_for_each(|(start, words)| model.write(device, 4 * start, words))?;
        model.set_roots(device, source).map(|()| model)
    }

    pub(super) fn set_roots(&mut self, device: &mut Device, source: &Source) -> Result<()> {
        let aliases = &source.roots.aliases;
        self.roots = None;
        self.roots = (!aliases.is_empty()).then(|| device.upload(aliases)).transpose()?;
        device.queue.traffic.table_bytes += size_of_val(&aliases[..]) as u64;
        Ok(())
    }

    pub(super) fn bytes(&self) -> u64 {
        self.pieces.iter().chain(&self.roots).map(|buffer| buffer.size()).sum()
    }

    /// Uniform roots read nothing, so any buffer stands in for theirs.
    pub(super) fn roots(&self) -> &Buffer {
        self.roots.as_ref().unwrap_or(&self.pieces[0])
    }

    /// Its part of the parameters of `shaders/batch.wgsl`.
    pub(super) fn layout(&self) -> [u32; 6] {
        let [entries, aliases] = self.regions;
        [self.nodes as u32, entries, aliases, self.hops, self.has_baselines.into(), self.roots.is_some().into()]
    }

    pub(super) fn set_stop_weight(&self, device: &mut Device, node: u32, weight: u32) -> Result<()> {
        self.write(device, 4 * node as usize + 3, &[weight])
    }

    fn write(&self, device: &mut Device, mut at: usize, mut words: &[u32]) -> Result<()> {
        let piece_words = device.memory.binding_words;
        while let Some(part) =
            words.split_off(..words.len().min(piece_words - at % piece_words)).filter(|part| !part.is_empty())
        {
            device.queue.write(&self.pieces[at / piece_words], at % piece_words, part)?;
            at += part.len();
        }
        Ok(())
    }
}
