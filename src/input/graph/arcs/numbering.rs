//! Numbers the nodes in the order of their ids.

use super::collect::NAMED;
use crate::graph::{
    self, ArcBatch, Dropped, IdList, Ids, Orientation, check_size, find_rounded, find_twins, respell, unify_letters,
};
use crate::input::words::{quote, stands_for_nobody};
use crate::{Graph, Result};
use fixedbitset::FixedBitSet;
use std::sync::atomic::AtomicBool;

/// The ids of a graph's nodes, and the node of each slot.
pub(crate) struct Numbering {
    pub(crate) ids: Ids,
    nodes: Nodes,
    /// One that a spreadsheet seems to have rounded, as the file spells it.
    rounded_id: Option<String>,
}

enum Nodes {
    /// The slot less this.
    Shifted(u32),
    /// The slot's rank among the small ids.
    Ranked(Ranks),
    /// Looked up by the slot.
    Listed(Vec<u32>),
    /// Looked up by a named slot's number, or after the `names` of those by a small id's rank.
    Mixed { nodes: Vec<u32>, names: u32, small: Ranks },
}

impl Nodes {
    fn renumber(&self, batch: &mut ArcBatch) {
        let listed = |nodes: &mut &Vec<u32>, slot: u32| nodes[slot as usize];
        match self {
            Self::Shifted(0) => {}
            Self::Shifted(first) => batch.map_ends(|[source, target]| [source - first, target - first]),
            Self::Ranked(ranks) => batch.look_up(&mut &*ranks, |ranks, id| ranks.touch(id), |ranks, id| ranks.of(id)),
            Self::Listed(nodes) => batch.look_up(&mut &*nodes, |nodes, slot| nodes[slot as usize], listed),
            Self::Mixed { nodes, names, small } => {
                let place =
                    |small: &mut &Ranks, slot: u32| slot.checked_sub(NAMED).unwrap_or_else(|| names + small.of(slot));
                batch.look_up(&mut &*small, |small, slot| small.touch(slot), place);
                batch.look_up(&mut &*nodes, |nodes, slot| nodes[slot as usize], listed);
            }
        }
    }
}

/// For each 32 ids, which are present and how many are before them. Far smaller than a table of ranks.
struct Ranks(Vec<(u32, u32)>);

impl Ranks {
    fn new(ids: &FixedBitSet) -> Self {
        let halves =
            ids.as_slice().iter().flat_map(|&word| (0..usize::BITS).step_by(32).map(move |at| (word >> at) as u32));
        let count = |before: &mut u32, bits: u32| Some((bits, std::mem::replace(before, *before + bits.count_ones())));
        Self(halves.scan(0, count).collect())
    }

    #[inline]
    fn touch(&self, id: u32) -> u32 {
        self.0.get(id as usize / 32).map_or(0, |entry| entry.0)
    }

    #[inline]
    fn of(&self, id: u32) -> u32 {
        let (bits, before) = self.0[id as usize / 32];
        before + (bits & ((1 << (id % 32)) - 1)).count_ones()
    }
}

impl Numbering {
    /// Consecutive ids, each its own slot. The count has passed [`check_size`].
    pub(crate) fn range(first: u32, count: u64) -> Self {
        Self { ids: Ids::Range { first, count: count as u32 }, nodes: Nodes::Shifted(first), rounded_id: None }
    }

    /// The ids that collectors saw.
    pub(crate) fn seen(small: &FixedBitSet, mut names: IdList) -> Result<Self> {
        let smalls = small.count_ones(..);
        check_size((smalls + names.len()) as u64, 0)?;
        if names.len() > 0 {
            let count = names.len() as u32;
            let rounded_id = find_rounded(&names).map(String::from);
            small.ones().for_each(|id| names.push(itoa::Buffer::new().format(id)));
            let (ids, nodes) = Ids::sorted(&respell(&names).unwrap_or(names));
            return Ok(Self { ids, nodes: Nodes::Mixed { nodes, names: count, small: Ranks::new(small) }, rounded_id });
        }
        Ok(match small.minimum().zip(small.maximum()) {
            Some((first, last)) if last - first + 1 == smalls => Self::range(first as u32, smalls as u64),
            _ => Self {
                ids: Ids::Numbers(small.ones().map(|id| id as u32).collect()),
                nodes: Nodes::Ranked(Ranks::new(small)),
                rounded_id: None,
            },
        })
    }

    /// The ids of the slots from `first` up. Equal ids are one node.
    pub(crate) fn listed(ids: &IdList, first: usize) -> Self {
        let rounded_id = find_rounded(ids).map(String::from);
        let (ids, nodes) = Ids::sorted(unify_letters(ids).as_ref().unwrap_or(ids));
        Self { ids, nodes: Nodes::Listed([vec![0; first], nodes].concat()), rounded_id }
    }

    /// One line for each kind of ids that may not be the nodes that were meant.
    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        let two = |first: &str, second: &str| format!("{} and {} are taken as two nodes", quote(first), quote(second));
        let values = self.ids.look_alikes().map(|[first, second]| two(&first, &second));
        let twins = self.ids.texts().and_then(find_twins);
        let twins = twins
            .map(|[first, second]| two(first, second) + ", though they differ only in case, width or a final point");
        let rounded = self.rounded_id.as_deref().map(quote).map(|id| {
            format!("the id {id} looks rounded by a spreadsheet, which may merge nodes; export the ids as text")
        });
        let mark = self.ids.texts().and_then(|ids| ids.iter().find(|id| stands_for_nobody(id).is_some()));
        let mark = mark.map(|id| format!("{} is taken as a node; remove it if it stands for no value", quote(id)));
        [mark, values, twins, rounded].into_iter().flatten()
    }

    pub(crate) fn build(
        self,
        rows: Vec<ArcBatch>,
        weighted: bool,
        orientation: Orientation,
        interrupt: Option<&AtomicBool>,
    ) -> Result<(Graph, Dropped)> {
        let Self { ids, nodes, .. } = self;
        graph::build(ids, rows, weighted, orientation, |batch| nodes.renumber(batch), interrupt)
    }
}
