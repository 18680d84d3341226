//! Turns a model and its weights into [`ModelTables`].
//!
//! Under IC an arc of probability p has the hazard λ = −ln(1 − p). A Poisson(Σλ) number of picks,
//! each in proportion to λ, hits every arc independently with probability p. So a node costs about
//! its live arcs and not its degree. Under LT a node makes one pick, with probability Σ weights.
//!
//! A chance becomes a whole number of the 2³² values of a random word. Where weights differ it is rounded up or down at
//! random, so that the errors of many faint arcs cancel and do not add up.

use super::keyed::{Key, to_word};
use super::tables::{Alias, COINS, ModelTables, NOBODY, ONE, POISSON, Record, WORDS, alias_table, first_fraction};
use super::{Model, Triggers, Weights};
use crate::{Error, Graph, Result};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::ops::Range;
use std::sync::Arc;

/// The most hazard in one Poisson record: e⁻⁵ leaves its threshold 24 significant bits.
const MOST_HAZARD: f64 = 5.0;

/// The most coins in one record.
const MOST_COINS: usize = 64;

/// From this probability on, an arc costs fewer steps as a coin than as a hazard.
const HEAVY: f64 = 0.6;

/// How far above 1 the LT weights into a node, or its triggering probabilities, may sum by rounding.
pub(super) const ROUNDED_ONE: f64 = 1.001 + 1e-9;

/// Where the arcs' weights come from, and what they mean.
#[derive(Clone, Copy)]
pub(super) struct Scheme {
    pub model: Model,
    pub weights: Weights,
    pub influence: f64,
}

impl Scheme {
    /// A weight times the influence. The sum under LT has its own check.
    fn scaled(self, weight: f64) -> f64 {
        let scaled = weight * self.influence;
        if self.model == Model::LinearThreshold { scaled } else { scaled.min(1.0) }
    }

    /// The weight of each arc into a node, where they are all alike.
    fn even_weight(self, degree: usize) -> f64 {
        self.scaled(if let Weights::Constant(chance) = self.weights { chance } else { 1.0 / degree.max(1) as f64 })
    }
}

/// The tables, and the number of arcs that are certain.
pub(super) fn compile(graph: &Graph, scheme: Scheme, triggers: &Triggers) -> Result<(ModelTables, usize)> {
    let Scheme { model, weights, influence } = scheme;
    check(graph, scheme)?;
    let even = matches!(weights, Weights::WeightedCascade | Weights::Constant(_)) && triggers.is_empty();
    let entries = if even { graph.sources().clone() } else { Arc::default() };
    let tables = Builder::new(vec![Record::default(); graph.node_count()], entries, (!even).then(Vec::new));
    let mut compiler = Compiler { graph, model, influence, tables };
    // Under even weights a record that needs no virtual node depends on the degree alone.
    let mut by_degree = [None; 512];
    let (mut arcs, mut certain) = (vec![], 0);
    for (node, span) in (0..).zip(graph.offsets().windows(2)) {
        let span = span[0] as usize..span[1] as usize;
        if even && scheme.even_weight(span.len()) >= 1.0 {
            certain += span.len();
        }
        let record = if let Some(rows) = triggers.rows_of(node) {
            compiler.explicit(node, rows)?
        } else if !even {
            weigh(graph, scheme, node, span, &mut arcs)?;
            certain += arcs.iter().filter(|arc| arc.1 >= 1.0).count();
            compiler.weighted(node, &mut arcs)?
        } else if let Some(&Some(record)) = by_degree.get(span.len()) {
            Record { start: span.start as u32, ..record }
        } else {
            let chance = scheme.even_weight(span.len());
            let records = compiler.tables.records.len();
            let record = compiler.even(node, span.clone(), chance)?;
            if let Some(known) = by_degree.get_mut(span.len()) {
                *known = (compiler.tables.records.len() == records).then_some(record);
            }
            record
        };
        compiler.tables.records[node as usize] = record;
    }
    let tables = compiler.tables.finish();
    if tables.entries.len().max(tables.records.len()) >= NOBODY as usize {
        return Err(Error::input("the model needs more than 2³² table entries", "use a smaller graph"));
    }
    Ok((tables, certain))
}

fn check(graph: &Graph, Scheme { weights, influence, .. }: Scheme) -> Result<()> {
    match weights {
        _ if !(0.0..=1e100).contains(&influence) => {
            Err(Error::input(format!("the influence is {influence}"), "give a factor of 0 or more, such as 0.5"))
        }
        Weights::Constant(chance) if !(0.0..=1.0).contains(&chance) => {
            Err(Error::input(format!("the constant weight {chance} is not a probability"), "give a number from 0 to 1"))
        }
        Weights::File | Weights::Proportional if !graph.is_weighted() => Err(Error::input(
            "the graph carries no weights",
            "read it with the same `Weights` as the model, or choose weights that need none",
        )),
        _ => Ok(()),
    }
}

/// Replaces `arcs` by the source and the weight of each arc into `node` whose weight is above 0.
fn weigh(graph: &Graph, scheme: Scheme, node: u32, span: Range<usize>, arcs: &mut Vec<(u32, f64)>) -> Result<()> {
    let Scheme { model, weights, .. } = scheme;
    let total: f64 = span.clone().filter(|_| weights == Weights::Proportional).map(|arc| graph.arc_total(arc)).sum();
    let degree = span.len();
    arcs.clear();
    for (arc, &source) in span.zip(graph.sources_of(node)) {
        let weight = match weights {
            Weights::Auto | Weights::WeightedCascade => 1.0 / degree as f64,
            Weights::Constant(chance) => chance,
            Weights::Trivalency => [0.1, 0.01, 0.001][Key([3, 3]).draw(source, node)[0] as usize % 3],
            Weights::Proportional if total == 0.0 => 0.0,
            Weights::Proportional if total.is_finite() => graph.arc_total(arc) / total,
            Weights::Proportional => total,
            Weights::File if model == Model::LinearThreshold => graph.arc_total(arc),
            Weights::File => graph.arc_chance(arc),
        };
        let most = if model == Model::LinearThreshold { f64::MAX } else { 1.0 };
        if !(0.0..=most).contains(&weight) {
            return Err(Error::input(
                format!("the arc from {} to {} has the weight {weight}", graph.name(source), graph.name(node)),
                "give probabilities from 0 to 1, or counts with `weights = proportional`",
            ));
        }
        arcs.extend(Some((source, scheme.scaled(weight))).filter(|arc| arc.1 > 0.0));
    }
    Ok(())
}

/// Makes the record of each node of a graph.
struct Compiler<'a> {
    graph: &'a Graph,
    model: Model,
    influence: f64,
    tables: Builder,
}

impl Compiler<'_> {
    /// The record of a node whose arcs, the entries `span`, all have the same `chance`.
    fn even(&mut self, node: u32, span: Range<usize>, chance: f64) -> Result<Record> {
        let degree = span.len() as f64;
        if self.model == Model::LinearThreshold {
            return Ok(record(ONE, span, 1.0 - self.threshold_total(node, chance * degree)?));
        }
        let hazard = -(-chance).ln_1p();
        let coins = degree <= 1.0 + degree * hazard || chance >= HEAVY;
        let size = if coins { MOST_COINS } else { (MOST_HAZARD / hazard).min(degree) as usize };
        let parts = span.clone().step_by(size).map(|start| start..span.end.min(start + size)).map(|part| match coins {
            true => record(COINS, part, 1.0 - chance),
            false => record(POISSON, part.clone(), (-hazard * part.len() as f64).exp()),
        });
        Ok(self.tables.union(parts.collect()))
    }

    fn weighted(&mut self, node: u32, arcs: &mut [(u32, f64)]) -> Result<Record> {
        if self.model == Model::LinearThreshold {
            let total = self.threshold_total(node, arcs.iter().map(|arc| arc.1).sum())?;
            return Ok(self.tables.push_picks(ONE, arcs, total));
        }
        Ok(self.tables.independent(arcs))
    }

    /// The record of a node with listed triggering sets: one pick among a virtual node for each set.
    fn explicit(&mut self, node: u32, rows: &[(f64, Vec<u32>)]) -> Result<Record> {
        let total = self.influence * rows.iter().map(|row| row.0).sum::<f64>();
        if total > ROUNDED_ONE {
            return Err(self.too_strong(format!("the triggering sets of node {}", self.graph.name(node)), total));
        }
        let scale = total.max(1.0) / self.influence;
        let mut picks = vec![];
        for (chance, sources) in rows.iter().filter(|row| row.0 / scale > 0.0 && !row.1.is_empty()) {
            let parts = sources
                .chunks(MOST_COINS)
                .map(|part| self.tables.push_coins(part.iter().map(|&source| (source, 1.0))))
                .collect();
            let set = self.tables.union(parts);
            picks.push((self.tables.push_virtual(set), chance / scale));
        }
        Ok(self.tables.push_picks(ONE, &picks, picks.iter().map(|pick| pick.1).sum()))
    }

    /// The error for chances that pass 1 only through the influence.
    fn too_strong(&self, what: String, total: f64) -> Error {
        Error::input(
            format!("at an influence of {}, {what} sum to {total:.4}, more than 1", self.influence),
            "give a smaller influence",
        )
    }

    fn threshold_total(&self, node: u32, total: f64) -> Result<f64> {
        if total > ROUNDED_ONE && total <= ROUNDED_ONE * self.influence {
            return Err(self.too_strong(format!("the LT weights into node {}", self.graph.name(node)), total));
        }
        if total > ROUNDED_ONE {
            return Err(Error::input(
                format!("the LT weights into node {} sum to {total:.4}, more than 1", self.graph.name(node)),
                "use `weights = proportional` or `weights = wc`, smaller weights, or `model = ic`",
            ));
        }
        Ok(total.min(1.0))
    }
}

/// Tables that records are added to.
pub(super) struct Builder {
    pub records: Vec<Record>,
    /// They may be shared with a graph, until an entry is added.
    entries: Arc<Vec<u32>>,
    aliases: Option<Vec<Alias>>,
    dither: Dither,
}

impl Builder {
    pub(super) fn new(records: Vec<Record>, entries: Arc<Vec<u32>>, aliases: Option<Vec<Alias>>) -> Self {
        Self { records, entries, aliases, dither: Dither::new() }
    }

    pub(super) fn finish(self) -> ModelTables {
        ModelTables { records: self.records, entries: self.entries, aliases: self.aliases.unwrap_or_default() }
    }

    /// The record of a node with these independent arcs, each with its source and its chance.
    pub(super) fn independent(&mut self, arcs: &mut [(u32, f64)]) -> Record {
        let hazard = |chance: f64| -(-chance).ln_1p();
        let steps_as_hazards = 1.0 + arcs.iter().map(|arc| hazard(arc.1.min(HEAVY))).sum::<f64>();
        let few = arcs.len() as f64 <= steps_as_hazards + if arcs.iter().any(|arc| arc.1 >= HEAVY) { 3.0 } else { 0.0 };
        arcs.sort_by_key(|arc| arc.1 < HEAVY);
        let (heavy, mut light) =
            arcs.split_at_mut(if few { arcs.len() } else { arcs.partition_point(|arc| arc.1 >= HEAVY) });
        let mut parts: Vec<_> = heavy.chunks(MOST_COINS).map(|coins| self.push_coins(coins.iter().copied())).collect();
        light.iter_mut().for_each(|arc| arc.1 = hazard(arc.1));
        while !light.is_empty() {
            let (mut count, mut total) = (0, 0.0);
            while count < light.len() && total + light[count].1 <= MOST_HAZARD {
                (count, total) = (count + 1, total + light[count].1);
            }
            parts.push(self.push_picks(POISSON, &light[..count], -(-total).exp_m1()));
            light = &mut light[count..];
        }
        self.union(parts)
    }

    /// A record that picks all that `parts` pick.
    fn union(&mut self, mut parts: Vec<Record>) -> Record {
        while parts.len() > 1 {
            let nodes: Vec<_> = parts.into_iter().map(|part| self.push_virtual(part)).collect();
            parts =
                nodes.chunks(MOST_COINS).map(|nodes| self.push_coins(nodes.iter().map(|&node| (node, 1.0)))).collect();
        }
        parts.pop().unwrap_or_default()
    }

    fn push_virtual(&mut self, record: Record) -> u32 {
        self.records.push(record);
        (self.records.len() - 1) as u32
    }

    /// A record with a coin of its own chance for each node. Without aliases, all must be certain.
    fn push_coins(&mut self, coins: impl Iterator<Item = (u32, f64)>) -> Record {
        let entries = Arc::make_mut(&mut self.entries);
        let start = entries.len();
        for (node, chance) in coins {
            let Some(last) = self.dither.round(chance * WORDS).checked_sub(1) else { continue };
            entries.push(node);
            if let Some(aliases) = &mut self.aliases {
                aliases.push(Alias { cut: last as u32, other: NOBODY });
            }
        }
        record(COINS, start..entries.len(), 0.0)
    }

    /// A record whose first step hits with chance `hit`, and picks in proportion to the weights.
    fn push_picks(&mut self, kind: u32, picks: &[(u32, f64)], hit: f64) -> Record {
        let (entries, aliases) = (Arc::make_mut(&mut self.entries), self.aliases.get_or_insert_default());
        let (start, len) = (entries.len(), picks.len() as u64);
        let hits = self.dither.round(hit.min(1.0) * WORDS);
        if hits == 0 {
            return Record::default();
        }
        for (entry, alias) in self.dither.picks(picks) {
            entries.push(entry);
            aliases.push(alias);
        }
        Record { start: start as u32, shape: (len as u32) << 2 | kind, threshold: ((1 << 32) - hits) as u32 }
    }
}

/// Rounds up or down at random, and the same in every run.
pub(super) struct Dither(Xoshiro256PlusPlus);

impl Dither {
    pub(super) fn new() -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(0))
    }

    /// The entries and the aliases of a record that picks in proportion to the weights.
    pub(super) fn picks(&mut self, picks: &[(u32, f64)]) -> impl Iterator<Item = (u32, Alias)> {
        let (weights, len) = (Vec::from_iter(picks.iter().map(|pick| pick.1)), picks.len() as u64);
        (0u64..).zip(alias_table(&weights)).map(move |(slot, (share, other))| {
            let (own, other) = (picks[slot as usize].0, picks[other].0);
            let (entry, cut) = match self.round(share * WORDS / len as f64) {
                _ if share >= 1.0 => (own, u32::MAX),
                0 => (other, u32::MAX),
                count => (own, (first_fraction(slot, len) + (count - 1) * len).min(u32::MAX.into()) as u32),
            };
            (entry, Alias { cut, other })
        })
    }

    /// A whole number whose mean is `exact`.
    fn round(&mut self, exact: f64) -> u64 {
        let whole = exact as u64;
        whole + u64::from(self.0.random::<f64>() < exact - whole as f64)
    }
}

/// A record over `span` whose first step misses with chance `miss`.
pub(super) fn record(kind: u32, span: Range<usize>, miss: f64) -> Record {
    let len = if miss < 1.0 { span.len() as u32 } else { 0 };
    Record { start: span.start as u32, shape: len << 2 | kind, threshold: to_word(miss) }
}
