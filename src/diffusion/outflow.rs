//! A model's arcs by their source, for simulations that follow a cascade and leave the rest of the graph alone.
//!
//! They are read off the [`ModelTables`], virtual nodes and all, so both directions are the same model.

use super::tables::{COINS, ModelTables, NOBODY, ONE, WORDS};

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

/// Equal weights come back from the tables with hazards this close, since a chance there is a whole number of words.
const ALIKE: f64 = 1e-7;

pub(crate) struct Outflow {
    /// By record.
    pub(super) outlets: Vec<Outlet>,
    targets: Vec<u32>,
    /// For each random arc: the sum of the hazards of its source's random arcs, up to and with it.
    hazards: Vec<f64>,
}

/// What a cascade reads of every node that it reaches. Most have no live arc, and need no more.
#[derive(Clone, Copy, Default)]
pub(super) struct Outlet {
    /// Where its arcs of each [`Liveness`] start in the lists, and where the last end.
    bounds: [u32; KINDS + 1],
    /// The sum of the hazards of its random arcs.
    pub hazard: f64,
    /// 1 ÷ the hazard of each, if they are all the same. Else 0.
    pub per_hazard: f64,
}

impl Outflow {
    /// `None` if the arcs are too many to be numbered.
    pub(super) fn of(tables: &ModelTables) -> Option<Self> {
        let (mut outlets, mut has_random) = (vec![Outlet::default(); tables.records.len()], false);
        for_each_arc(tables, |source, _, kind, _| {
            outlets[source as usize].bounds[kind as usize + 1] += 1;
            has_random |= matches!(kind, Liveness::Random);
        });
        // Each count becomes its list's start. Filling makes that its end, which is the next list's start.
        let mut bounds = outlets.iter_mut().flat_map(|outlet| &mut outlet.bounds);
        let total = bounds.try_fold(0u32, |start, count| start.checked_add(std::mem::replace(count, start)))? as usize;
        let (mut targets, mut hazards) = (vec![0; total], vec![0.0; if has_random { total } else { 0 }]);
        for_each_arc(tables, |source, target, kind, hazard| {
            let outlet = &mut outlets[source as usize];
            let place = outlet.bounds[kind as usize + 1] as usize;
            outlet.bounds[kind as usize + 1] += 1;
            if matches!(kind, Liveness::Random) {
                let is_alike = outlet.hazard == 0.0 || (outlet.per_hazard * hazard - 1.0).abs() <= ALIKE;
                outlet.per_hazard = if !is_alike {
                    0.0
                } else if outlet.hazard == 0.0 {
                    1.0 / hazard
                } else {
                    outlet.per_hazard
                };
            }
            outlet.hazard += hazard;
            targets[place] = target;
            if has_random {
                hazards[place] = outlet.hazard;
            }
        });
        Some(Self { outlets, targets, hazards })
    }

    #[inline(always)]
    pub(super) fn targets(&self, outlet: &Outlet, kind: Liveness) -> &[u32] {
        &self.targets[outlet.bounds[kind as usize] as usize..outlet.bounds[kind as usize + 1] as usize]
    }

    /// The running sums of the hazards of a node's random arcs, if it has any.
    #[inline(always)]
    pub(super) fn hazards(&self, outlet: &Outlet) -> &[f64] {
        &self.hazards[outlet.bounds[0] as usize..outlet.bounds[1] as usize]
    }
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
                sources.extend(tables.sources(record));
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
