//! The model's tables on the device, as `shaders/model.wgsl` reads them.

use super::device::Device;
use super::kernels::SAMPLER_BUFFERS;
use super::memory::{Buffer, mib};
use crate::backend::source::Source;
use crate::{Error, Result};

pub(super) struct DeviceModel {
    pub pieces: Vec<Buffer>,
    pub records: usize,
    pub nodes: usize,
    /// Whether the records hold baselines where they would else hold stop weights.
    pub has_baselines: bool,
    /// The node count; the first quad of the entries, of their aliases, and of the roots' aliases; the hops; and whether
    /// there are baselines.
    pub layout: [u32; 6],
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
        let regions: [&[u32]; 3] =
            [&tables.entries, bytemuck::cast_slice(&tables.aliases), bytemuck::cast_slice(&source.roots.aliases)];
        let mut quads = tables.records.len();
        let starts = regions.map(|words| {
            quads += words.len().div_ceil(4);
            if words.is_empty() { 0 } else { quads - words.len().div_ceil(4) }
        });
        let quads_each = device.memory.binding_words / 4;
        let most = (device.storage_buffers.saturating_sub(SAMPLER_BUFFERS) * quads_each).min(u32::MAX as usize);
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
        let [entries, aliases, root_aliases] = starts.map(|start| start as u32);
        let (baselines, hops) = (source.diffusion.baselines(), source.diffusion.origin.hops.unwrap_or(u32::MAX));
        let has_baselines = baselines.is_some();
        let model = Self {
            pieces,
            records: tables.records.len(),
            nodes: source.diffusion.node_count(),
            has_baselines,
            layout: [source.diffusion.node_count() as u32, entries, aliases, root_aliases, hops, has_baselines.into()],
        };
        const RECORDS_AT_A_TIME: usize = 1 << 16;
        for (part, records) in tables.records.chunks(RECORDS_AT_A_TIME).enumerate() {
            let baseline = |node| baselines.map_or(0, |baselines| baselines.threshold(node));
            let numbered = records.iter().zip((part * RECORDS_AT_A_TIME) as u32..);
            let quads: Vec<_> =
                numbered.map(|(record, node)| [record.start, record.shape, record.threshold, baseline(node)]).collect();
            model.write(device, 4 * part * RECORDS_AT_A_TIME, quads.as_flattened())?;
        }
        starts.into_iter().zip(regions).try_for_each(|(start, words)| model.write(device, 4 * start, words))?;
        Ok(model)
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

    /// A sampling kernel's buffers.
    pub(super) fn after<'a>(&'a self, own: [&'a Buffer; 2]) -> Vec<&'a Buffer> {
        own.into_iter().chain(&self.pieces).collect()
    }
}
