//! A model's tables, given that no triggering set holds a node that is already won.
//!
//! Independent arcs from such nodes are dropped. A record that makes one pick loses the picks that hold any, and its
//! other outcomes, the empty set among them, share their chance. If it has no other outcome, its picks stay and only lose
//! their won nodes. A record only shrinks, so it is rewritten in place.

use super::compile::{Dither, record};
use super::tables::{Alias, COINS, ModelTables, ONE, POISSON, Record, WORDS};
use std::sync::Arc;

impl ModelTables {
    /// `is_won` has an entry for each real node. The won ones have no triggering set.
    pub(super) fn without(&self, is_won: &[bool]) -> Self {
        let (mut entries, mut aliases, mut dither) = (self.entries.to_vec(), self.aliases.clone(), Dither::new());
        let mut picks = vec![];
        let condition = |(node, &old): (usize, &Record)| {
            if is_won.get(node) == Some(&true) {
                return Record::default();
            }
            // The virtual node of a listed set stands for all of it. Any other only groups independent arcs.
            let is_dropped = |source: u32| match is_won.get(source as usize) {
                Some(&is_won) => is_won,
                None => old.kind() == ONE && self.holds_any(source, is_won),
            };
            let is_spent_list = |source: u32| source as usize >= is_won.len() && is_dropped(source);
            let has_no_other = old.kind() == ONE && old.threshold == 0 && self.sources(old).all(is_spent_list);
            if has_no_other || !self.sources(old).any(is_dropped) {
                return old;
            }
            let (start, mut end) = (old.start as usize, old.start as usize);
            let kept = if old.kind() == COINS || self.aliases.is_empty() {
                for slot in (start..start + old.len() as usize).filter(|&slot| !is_dropped(self.entries[slot])) {
                    entries[end] = self.entries[slot];
                    if let Some(&alias) = self.aliases.get(slot) {
                        aliases[end] = alias;
                    }
                    end += 1;
                }
                (end - start) as f64 / f64::from(old.len())
            } else {
                self.list_picks(old, &mut picks);
                picks.retain(|&(source, share)| share > 0.0 && !is_dropped(source));
                for (entry, alias) in dither.picks(&picks) {
                    (entries[end], aliases[end]) = (entry, alias);
                    end += 1;
                }
                picks.iter().map(|pick| pick.1).sum()
            };
            let miss = f64::from(old.threshold) / WORDS;
            let miss = match old.kind() {
                _ if end == start => 1.0,
                ONE => miss / (miss + (1.0 - miss) * kept),
                POISSON => miss.powf(kept),
                _ => miss,
            };
            record(old.kind(), start..end, miss)
        };
        let records = self.records.iter().enumerate().map(condition).collect();
        Self { records, entries: Arc::new(entries), aliases }
    }

    /// Whether a node is won, or if it is virtual, any that it can pick.
    fn holds_any(&self, node: u32, is_won: &[bool]) -> bool {
        let picks_any = || self.sources(self.records[node as usize]).any(|source| self.holds_any(source, is_won));
        is_won.get(node as usize).copied().unwrap_or_else(picks_any)
    }

    /// Replaces `picks` by the sources of a record that has aliases, each once and with its share of the hits.
    pub(super) fn list_picks(&self, record: Record, picks: &mut Vec<(u32, f64)>) {
        picks.clear();
        for (slot, entry) in (0..).zip(record.start as usize..record.start as usize + record.len() as usize) {
            let Alias { cut, other } = self.aliases[entry];
            let [kept, all] = [cut, u32::MAX].map(|cut| record.words_up_to(slot, cut) as f64 / WORDS);
            picks.extend([(self.entries[entry], kept), (other, all - kept)]);
        }
        picks.sort_by_key(|pick| pick.0);
        picks.dedup_by(|next, first| {
            first.1 += if next.0 == first.0 { next.1 } else { 0.0 };
            next.0 == first.0
        });
    }
}
