//! A model's tables with a factor on every weight, made without the graph.

use super::compile::{Builder, record};
use super::tables::{Alias, COINS, ModelTables, NOBODY, ONE, Record, WORDS};
use super::{Diffusion, Rules};
use crate::{Error, Result};
use std::sync::Arc;

/// A model whose independent arcs have been read back from its tables.
pub(crate) struct Scalable {
    model: Diffusion,
    /// The source and the chance of each, by target.
    arcs: Vec<(u32, f32)>,
    ends: Vec<usize>,
}

impl Scalable {
    pub(crate) fn new(model: &Diffusion) -> Result<Self> {
        let refuse =
            || Error::input("a distribution of your own has no weights to multiply", "give no influence_range");
        let (tables, mut arcs, mut picks) = (model.tables().ok_or_else(refuse)?, vec![], vec![]);
        let mut read = |&own: &Record| {
            let mut open = Vec::from_iter(Some(own).filter(|own| own.kind() != ONE));
            while let Some(record) = open.pop() {
                tables.list_chances(record, &mut picks);
                for &(source, chance) in picks.iter().filter(|pick| pick.0 != NOBODY && pick.1 > 0.0) {
                    match tables.records.get(source as usize).filter(|_| source as usize >= model.nodes) {
                        Some(&part) => open.push(part),
                        None => arcs.push((source, chance as f32)),
                    }
                }
            }
            arcs.len()
        };
        let ends = tables.records[..model.nodes].iter().map(&mut read).collect();
        Ok(Self { model: model.clone(), arcs, ends })
    }

    /// The model with every weight times `factor`. An arc's chance stops at 1, and so does the sum of the LT weights into a
    /// node, or of the chances of its listed sets.
    pub(crate) fn times(&self, factor: f64) -> Diffusion {
        let (old, nodes) = (self.model.tables().expect("it was read"), self.model.nodes);
        let picks_one = |record: &Record| record.kind() == ONE && record.len() > 0;
        // Such a record keeps its entries, and the virtual nodes among them.
        let mut builder = match old.records[..nodes].iter().any(picks_one) {
            true => {
                let mut aliases = old.aliases.clone();
                aliases.resize(old.entries.len(), Alias { cut: u32::MAX, other: NOBODY });
                Builder::new(old.records.clone(), old.entries.clone(), Some(aliases))
            }
            false => Builder::new(vec![Record::default(); nodes], Arc::default(), Some(vec![])),
        };
        let (mut arcs, mut first) = (vec![], 0);
        for (node, (own, &end)) in old.records.iter().zip(&self.ends).enumerate() {
            arcs.clear();
            let own_arcs = &self.arcs[std::mem::replace(&mut first, end)..end];
            arcs.extend(own_arcs.iter().map(|&(source, chance)| (source, (factor * f64::from(chance)).min(1.0))));
            let entries = own.start as usize..(own.start + own.len()) as usize;
            builder.records[node] = match picks_one(own) {
                true => record(ONE, entries, (1.0 - factor * own.hit()).max(0.0)),
                false => builder.independent(&mut arcs),
            };
        }
        Diffusion {
            rules: Arc::new(Rules::ModelTables(builder.finish())),
            outflow: Arc::default(),
            ..self.model.clone()
        }
    }
}

impl Record {
    /// The chance that its first step hits.
    fn hit(self) -> f64 {
        1.0 - f64::from(self.threshold) / WORDS
    }
}

impl ModelTables {
    /// Replaces `picks` by the sources of a record of independent arcs, each with its chance.
    fn list_chances(&self, record: Record, picks: &mut Vec<(u32, f64)>) {
        let entries = record.start as usize..(record.start + record.len()) as usize;
        if record.kind() == COINS || self.aliases.is_empty() {
            let share = |entry: usize| match record.kind() {
                COINS => self.aliases.get(entry).map_or(1.0, |alias| (f64::from(alias.cut) + 1.0) / WORDS),
                _ => 1.0 / f64::from(record.len()),
            };
            picks.clear();
            picks.extend(entries.map(|entry| (self.entries[entry], share(entry))));
        } else {
            self.list_picks(record, picks);
        }
        for (_, share) in picks {
            *share =
                if record.kind() == COINS { *share * record.hit() } else { 1.0 - (1.0 - record.hit()).powf(*share) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diffusion::keyed::Key;
    use crate::{Graph, Model, Triggers, Weights};

    /// How often each node is among those that reach node 0 directly.
    fn frequencies(model: &Diffusion) -> Vec<f64> {
        let (mut counts, model) = (vec![0.0; model.nodes], model.with_hops(1));
        for sample in 0..20_000 {
            let (members, _) = model.walk(Key::of_sample(1, 0, sample), 0, usize::MAX);
            members[1..].iter().for_each(|&node| counts[node as usize] += 1.0 / 20_000.0);
        }
        counts
    }

    #[test]
    fn a_factor_multiplies_each_chance_up_to_one() {
        let weights = Vec::from_iter((0..90).map(|arc| [0.02, 0.3, 0.55, 0.7, 1.0][arc % 5]));
        let star = Graph::from_arcs(91, (1..=90).map(|source| (source, 0))).unwrap();
        let (varied, mut triggers) = (star.with_weights(weights.clone()), Triggers::default());
        triggers.add(&star, 0, 0.2, &[1, 2]).and_then(|()| triggers.add(&star, 0, 0.3, &[2])).unwrap();
        let (ic, lt, none) = (Model::IndependentCascade, Model::LinearThreshold, &Triggers::default());
        let cases = [
            (&varied, ic, Weights::File, none, weights, f64::MAX),
            (&star, ic, Weights::Constant(0.1), none, vec![0.1; 90], f64::MAX),
            (&star, ic, Weights::Constant(0.8), none, vec![0.8; 90], f64::MAX),
            (&star, lt, Weights::Constant(0.008), none, vec![0.008; 90], 1.0 / 0.72),
            (&star, ic, Weights::Constant(0.1), &triggers, vec![0.2, 0.5], 2.0),
        ];
        for (graph, model, scheme, triggers, chances, most) in cases {
            let scalable = Scalable::new(&Diffusion::with_triggers(graph, model, scheme, triggers).unwrap()).unwrap();
            for factor in [0.5f64, 2.5] {
                let found = frequencies(&scalable.times(factor));
                for (found, chance) in found[1..].iter().zip(&chances) {
                    let chance = (factor.min(most) * chance).min(1.0);
                    assert!(
                        (found - chance).abs() < 1e-6 + 4.5 * (chance * (1.0 - chance) / 2e4).sqrt(),
                        "{found} {chance}"
                    );
                }
            }
        }
    }
}
