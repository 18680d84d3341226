//! Compares the sets that a device draws with the CPU's: at its start, and now and then while it works.

use super::batch::DeviceBatch;
use super::device::{Device, Launch, counts};
use super::kernels::{Kernel, WIDE_GROUP};
use super::model::DeviceModel;
use super::walk::{DeviceSampler, Manner, Order};
use crate::backend::cpu::Cpu;
use crate::backend::source::{Block, PILOT, Source, sorted_sets};
use crate::diffusion::{Baselines, Roots};
use crate::{Diffusion, Graph, Model, Result, Weights};

/// A few sets of a source, as the device drew them and as the CPU did.
pub(super) struct Witness {
    pub on_device: DeviceBatch,
    pub on_cpu: Vec<Block>,
}

/// Draws a few sets on both sides, and fails unless they are the same, member for member.
pub(super) fn witness(device: &mut Device, sampler: &mut DeviceSampler, source: &Source) -> Result<Witness> {
    const MEMBERS: u64 = 1 << 14;
    let order =
        Order { first: source.key(PILOT, 0), sets: source.sets_with(MEMBERS, 1..=1024) as usize, of_step: None };
    let on_device = sampler.draw_some(device, source, order)?;
    let on_cpu = Cpu::default().draw(source, PILOT, 0..on_device.sets as u64);
    if sorted_sets(&on_device.download(device, sampler.model.nodes)?) != sorted_sets(&on_cpu) {
        return Err(device.health.fail("failed its self-test: it draws other sets than the CPU"));
    }
    Ok(Witness { on_device: on_device.with_both_kinds(), on_cpu })
}

/// Tries the walk where races would show, which the user's own graph may never do in a few sets: on sets that hold
/// most of a small dense graph, so that many lanes reach one node at once, and over many rounds. It does so with
/// either kind of marks, and has hops and baselines if the user's model does.
pub(super) fn stress(device: &mut Device, pieces: usize, like: &Diffusion) -> Result<()> {
    const NODES: u64 = 2000;
    const ARCS: u64 = 16_000;
    const HOPS: u32 = 4;
    const BASELINE: f64 = 0.5 / NODES as f64;
    let graph = Graph::synthetic(NODES, ARCS, 0)?;
    let diffusion = Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.5))?;
    let diffusion = if like.origin.hops.is_some() { diffusion.with_hops(HOPS) } else { diffusion };
    let baselines = like.baselines().map(|_| Baselines::new((0..NODES).map(|_| BASELINE)));
    let source = Source::new(diffusion.with_baselines(baselines), Roots::uniform(graph.node_count()), 0);
    let mut model = DeviceModel::upload(device, &source)?;
    // The kernels are those compiled for the user's model.
    model.pieces.resize(pieces, model.pieces[0].clone());
    let mut sampler = DeviceSampler::new(model, &source, Manner::of(device));
    for (may_use_bitmaps, width, most_waves) in [(true, Manner::CARD_WIDTH, 3), (false, WIDE_GROUP, 40)] {
        sampler.manner = Manner { width, most_waves, may_use_bitmaps };
        witness(device, &mut sampler, &source)?;
    }
    Ok(())
}

/// Whether the batch of this number, counted from 1, gets a spot check: several early ones, then one in 64.
pub(super) fn is_spot(number: u64) -> bool {
    [4, 16].contains(&number) || number.is_multiple_of(64)
}

/// Compares digests of a few sets from all over a batch with those of the host's own walks.
pub(super) fn spot_check(device: &mut Device, source: &Source, order: &Order, batch: &DeviceBatch) -> Result<()> {
    /// The sets that are digested, and the members after which the host walks no further set.
    const SPOTS: usize = 64;
    const MEMBERS: usize = 1 << 14;
    let (spans, spots) = (batch.spans[1], SPOTS.min(batch.sets));
    let (digests, skip) = (device.zeros(2 * spots)?, batch.sets / spots);
    let launch =
        Launch { kernel: Kernel::Digest, params: &spans.params(&counts([skip])), buffers: &[&batch.block, &digests] };
    device.run(launch, spots, (batch.members / batch.sets + WIDE_GROUP) as f64)?;
    let mut walked = 0;
    for (index, &[len, digest]) in (0..).step_by(skip).zip(device.queue.read(&digests, 0..2 * spots)?.as_chunks().0) {
        if len > 0 && walked < MEMBERS {
            let set = order.plain_set(source, index);
            if (set.len(), digest_of(&set)) != (len as usize, digest) {
                return Err(device.health.fail("failed a spot check: it draws other sets than the CPU"));
            }
            walked += set.len();
        }
    }
    Ok(())
}

/// The twin of `shaders/digests.wgsl`.
fn digest_of(set: &[u32]) -> u32 {
    let mixed = set.iter().map(|node| (node + 1).wrapping_mul(0x9E37_79B9));
    mixed.fold(0, |sum, mixed| sum.wrapping_add(mixed ^ (mixed >> 15)))
}
