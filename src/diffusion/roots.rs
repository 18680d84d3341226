//! The root of a reverse-reachable set: a node, uniformly or in proportion to its value.

use super::keyed::{Key, RESERVED, mul_high};
use super::tables::{Alias, push_aliases};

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
        let mut roots = Self::uniform(values.len());
        push_aliases(values, |node| node as u32, &mut roots.aliases);
        roots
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
        match self.aliases.get(slot as usize) {
            Some(alias) if key.draw(RESERVED, 1)[0] > alias.cut => alias.other,
            _ => slot,
        }
    }
}
