//! The root of a reverse-reachable set: a node, uniformly or in proportion to its value.

use super::keyed::{Key, RESERVED, mul_high, to_word};
use super::tables::{Alias, alias_table};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Roots {
    nodes: u32,
    /// One for each node, or empty when all are equally likely.
    pub aliases: Vec<Alias>,
}

impl Roots {
    pub(crate) fn uniform(nodes: usize) -> Self {
        Self { nodes: nodes as u32, aliases: vec![] }
    }

    /// Some value must be positive.
    pub(crate) fn by_value(values: &[f64]) -> Self {
        let alias = |(share, other): (f64, usize)| Alias { cut: to_word(share).saturating_sub(1), other: other as u32 };
        Self { nodes: values.len() as u32, aliases: alias_table(values).into_iter().map(alias).collect() }
    }

    /// The root of the sample `key`.
    pub(crate) fn draw(&self, key: Key) -> u32 {
        self.redirect(key, self.slot(key))
    }

    /// A uniform node. It takes 64 bits: with 32, nodes of a large graph would differ by parts in a thousand.
    #[inline(always)]
    pub(crate) fn slot(&self, key: Key) -> u32 {
        let [high, low] = key.draw(RESERVED, 0);
        ((u64::from(high) * u64::from(self.nodes) + u64::from(mul_high(low, self.nodes))) >> 32) as u32
    }

    #[inline(always)]
    pub(crate) fn redirect(&self, key: Key, slot: u32) -> u32 {
        self.redirect_in_turn(key, slot, Turn::default())
    }

    /// The word that decides between a slot's two nodes has the bits of the turn's mask from van der Corput's sequence.
    #[inline(always)]
    pub(crate) fn redirect_in_turn(&self, key: Key, slot: u32, Turn { cycle, mask }: Turn) -> u32 {
        let word = cycle.wrapping_add(slot).reverse_bits() & mask | key.draw(RESERVED, 1)[0] & !mask;
        match self.aliases.get(slot as usize) {
            Some(alias) if word > alias.cut => alias.other,
            _ => slot,
        }
    }
}

/// Which visit to a slot a set is. With the top m bits in `mask`, any 2^m consecutive cycles take each of the slot's 2^m
/// equal parts once, so that a node is a root almost exactly as often as is its due.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Turn {
    pub cycle: u32,
    pub mask: u32,
}

/// The first `sets` sets of a batch take the slots one after the other, from `first` on in the cycle of `turn`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Strata {
    pub first: u32,
    pub sets: u32,
    pub turn: Turn,
}

impl Strata {
    /// The slot and the turn of the set number `index`.
    #[inline(always)]
    pub(crate) fn of(&self, index: u32, nodes: u32) -> (u32, Turn) {
        let place = self.first + index;
        (place % nodes, Turn { cycle: self.turn.cycle.wrapping_add(place / nodes), ..self.turn })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_periods_make_each_node_a_root_as_often_as_is_its_due() {
        let values = Vec::from_iter((0..50).map(|node| f64::from(node % 7) + 0.37));
        let (roots, total) = (Roots::by_value(&values), values.iter().sum::<f64>());
        let strata = Strata { first: 0, sets: 50 * 1024, turn: Turn { cycle: u32::MAX - 5, mask: !0 << 22 } };
        let mut counts = [0.0; 50];
        for index in 0..strata.sets {
            let (slot, turn) = strata.of(index, 50);
            counts[roots.redirect_in_turn(Key::of_sample(1, 2, index.into()), slot, turn) as usize] += 1.0;
        }
        // Independent words would be off by about 20.
        let error = |node: usize| (counts[node] - f64::from(strata.sets) * values[node] / total).abs();
        assert!((0..50).all(|node| error(node) < 3.0), "{counts:?}");
    }
}
