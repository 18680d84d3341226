//! The keyed generator: every random word is a pure function of (seed, stream, sample, node, step).
//!
//! It is Threefry-2×32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011): a 64-bit key, a 64-bit
//! counter, and only add, rotate and xor on u32. `shaders/model.wgsl` is its twin.

/// The key of one sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Key(pub [u32; 2]);

/// A counter word that is neither a node nor a step, for the draws of roots and seeds.
pub(crate) const RESERVED: u32 = u32::MAX;

impl Key {
    /// The key of sample `index` in a stream. Within 2³² aligned samples only the second word
    /// changes, by counting up.
    pub(crate) fn of_sample(seed: u64, stream: u64, index: u64) -> Self {
        let halves = |wide: u64| [(wide >> 32) as u32, wide as u32];
        let ([stream_high, stream_low], [index_high, index_low]) = (halves(stream), halves(index));
        let base = Self(halves(seed)).draw(stream_high, stream_low);
        Self([base[0].wrapping_add(index_high), base[1].wrapping_add(index_low)])
    }

    /// The key `offset` samples on, within the same 2³² aligned samples.
    #[inline(always)]
    pub(crate) fn after(self, offset: u32) -> Self {
        Self([self.0[0], self.0[1].wrapping_add(offset)])
    }

    /// Two random words for the counter (`node`, `step`).
    #[inline(always)]
    pub(crate) fn draw(self, node: u32, step: u32) -> [u32; 2] {
        #[inline(always)]
        fn mix([a, b]: [u32; 2], rotation: u32) -> [u32; 2] {
            let sum = a.wrapping_add(b);
            [sum, b.rotate_left(rotation) ^ sum]
        }
        #[inline(always)]
        fn four_rounds(words: [u32; 2], [first, second]: [u32; 2], [p, q, r, s]: [u32; 4]) -> [u32; 2] {
            mix(mix(mix(mix([words[0].wrapping_add(first), words[1].wrapping_add(second)], p), q), r), s)
        }
        let [k0, k1] = self.0;
        let k2 = k0 ^ k1 ^ 0x1BD1_1BDA;
        let words = four_rounds([node, step], [k0, k1], [13, 15, 26, 6]);
        let words = four_rounds(words, [k1, k2.wrapping_add(1)], [17, 29, 16, 24]);
        let words = four_rounds(words, [k2, k0.wrapping_add(2)], [13, 15, 26, 6]);
        mix([words[0].wrapping_add(k0), words[1].wrapping_add(k1).wrapping_add(3)], 17)
    }
}

/// The upper word of a 64-bit product.
#[inline(always)]
pub(crate) fn mul_high(a: u32, b: u32) -> u32 {
    ((u64::from(a) * u64::from(b)) >> 32) as u32
}

/// `chance` × 2³², rounded, and at most `u32::MAX`.
pub(crate) fn to_word(chance: f64) -> u32 {
    (chance * 4_294_967_296.0 + 0.5) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The known answers that the Random123 library publishes for Threefry-2×32-13.
    #[test]
    fn matches_the_published_vectors() {
        assert_eq!(Key([0, 0]).draw(0, 0), [0x9d1c5ec6, 0x8bd50731]);
        assert_eq!(Key([!0, !0]).draw(!0, !0), [0xfd36d048, 0x2d17272c]);
        assert_eq!(Key([0x13198a2e, 0x03707344]).draw(0x243f6a88, 0x85a308d3), [0xba3e4725, 0xf27d669e]);
    }

    #[test]
    fn samples_past_32_bits_have_their_own_keys() {
        let key = |index| Key::of_sample(3, 1, index);
        assert_ne!(key(5), key(5 + (1 << 32)));
        assert_eq!(key(7 << 32).after(9), key((7 << 32) + 9));
    }
}
