//! A model's arcs by their source, for simulations that follow a cascade and leave the rest of the graph alone.
//!
//! They are read off the [`ModelTables`], virtual nodes and all, so both directions are the same model.

use super::tables::{COINS, ModelTables, NOBODY, ONE, Record, WORDS, first_fraction};

/// The ways in which an arc can be live. A node's arcs are listed in this order.
#[derive(Clone, Copy)]
pub(super) enum Liveness {
    /// Independently of all others, with a hazard.
    Random,
    Certain,
    /// If it is the one that its target picks.
    Picked,
}

const KINDS: usize = 3;

pub(crate) struct Outflow {
    /// For each record and [`Liveness`], where its arcs start in `targets`. One more for the end.
    starts: Vec<u32>,
    targets: Vec<u32>,
    /// For each random arc: the sum of the hazards of its source's random arcs, up to and with it.
    hazards: Vec<f64>,
}

impl Outflow {
    /// `None` if the arcs are too many to be numbered.
    pub(super) fn of(tables: &ModelTables) -> Option<Self> {
        let (mut starts, mut has_random) = (vec![0u32; KINDS * tables.records.len() + 2], false);
        // Each start lies one place on. Filling makes it its list's end, which is the next one's start.
        for_each_arc(tables, |source, _, kind, _| {
            starts[KINDS * source as usize + kind as usize + 1] += 1;
            has_random |= matches!(kind, Liveness::Random);
        });
        let total =
            starts.iter_mut().try_fold(0u32, |start, count| start.checked_add(std::mem::replace(count, start)))?;
        let (mut targets, mut hazards) =
            (vec![0; total as usize], vec![0.0; if has_random { total as usize } else { 0 }]);
        for_each_arc(tables, |source, target, kind, hazard| {
            let next = &mut starts[KINDS * source as usize + kind as usize + 1];
            targets[*next as usize] = target;
            if has_random {
                hazards[*next as usize] = hazard;
            }
            *next += 1;
        });
        starts.pop();
        for ends in starts.chunks_exact(KINDS).filter(|_| has_random) {
            accumulate(&mut hazards[ends[0] as usize..ends[1] as usize]);
        }
        Some(Self { starts, targets, hazards })
    }

    /// The arcs of one kind out of a node, as places in the lists.
    #[inline(always)]
    fn span(&self, node: u32, kind: Liveness) -> std::ops::Range<usize> {
        let first = KINDS * node as usize + kind as usize;
        self.starts[first] as usize..self.starts[first + 1] as usize
    }

    #[inline(always)]
    pub(super) fn targets(&self, node: u32, kind: Liveness) -> &[u32] {
        &self.targets[self.span(node, kind)]
    }

    /// The running sums of the hazards of a node's random arcs.
    #[inline(always)]
    pub(super) fn hazards(&self, node: u32) -> &[f64] {
        self.hazards.get(self.span(node, Liveness::Random)).unwrap_or_default()
    }
}

/// Replaces each hazard by the sum up to and with it.
pub(super) fn accumulate(hazards: &mut [f64]) {
    hazards.iter_mut().fold(0.0, |sum, hazard| {
        *hazard += sum;
        *hazard
    });
}

/// Calls `visit(source, target, kind, hazard)` for every arc.
fn for_each_arc(tables: &ModelTables, mut visit: impl FnMut(u32, u32, Liveness, f64)) {
    let mut sources = vec![];
    for (target, &record) in (0..).zip(&tables.records).filter(|(_, record)| record.len() > 0) {
        let (first, len) = (record.start as usize, record.len() as usize);
        let (entries, miss) = (&tables.entries[first..first + len], f64::from(record.threshold) / WORDS);
        let aliases = tables.aliases.get(first..first + len).unwrap_or_default();
        let mut random = |source: u32, hazard: f64| match hazard {
            f64::INFINITY => visit(source, target, Liveness::Certain, 0.0),
            _ if hazard > 0.0 && source != NOBODY => visit(source, target, Liveness::Random, hazard),
            _ => {}
        };
        match (record.kind(), aliases.is_empty()) {
            (ONE, _) => {
                sources.clear();
                sources.extend(entries.iter().copied().chain(aliases.iter().map(|alias| alias.other)));
                sources.sort_unstable();
                sources.dedup();
                sources.iter().for_each(|&source| visit(source, target, Liveness::Picked, 0.0));
            }
            (kind, true) => {
                let hazard = -miss.ln() / if kind == COINS { 1.0 } else { len as f64 };
                entries.iter().for_each(|&source| random(source, hazard));
            }
            (COINS, false) => {
                for (&source, alias) in entries.iter().zip(aliases) {
                    random(source, -(-(1.0 - miss) * (f64::from(alias.cut) + 1.0) / WORDS).ln_1p());
                }
            }
            (_, false) => {
                let per_word = -miss.ln() / WORDS;
                for (slot, (&source, alias)) in (0..).zip(entries.iter().zip(aliases)) {
                    let [kept, all] = [alias.cut, u32::MAX].map(|cut| record.words_up_to(slot, cut) as f64);
                    random(source, kept * per_word);
                    random(alias.other, (all - kept) * per_word);
                }
            }
        }
    }
}

impl Record {
    /// The number of words that pick the entry `slot`, with a fraction of at most `cut`.
    fn words_up_to(self, slot: u64, cut: u32) -> u64 {
        let len = u64::from(self.len());
        u64::from(cut).checked_sub(first_fraction(slot, len)).map_or(0, |rest| rest / len + 1)
    }
}
