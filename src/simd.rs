//! Vector instructions chosen at run time, so that a plain `cargo install` gets them.
//!
//! The loops are ordinary Rust, compiled once for each instruction set. Rust never reorders or
//! fuses floating-point operations, so every version gives the same bits.

/// Runs `work`, compiled for the widest vectors of this processor.
///
/// Only code that is inlined into `work` gains: mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn widest<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512vl,avx512dq,avx512bw,bmi1,bmi2,popcnt")]
        fn avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        #[target_feature(enable = "avx2")]
        fn avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        if has_avx512() {
            // SAFETY: the processor has every feature that the function enables.
            return unsafe { avx512(work) };
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { avx2(work) };
        }
    }
    work()
}

/// The vector instructions that [`widest`] uses here.
pub(crate) fn name() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    if has_avx512() {
        return "AVX-512";
    } else if is_x86_feature_detected!("avx2") {
        return "AVX2";
    }
    "128-bit"
}

#[cfg(target_arch = "x86_64")]
#[inline]
fn has_avx512() -> bool {
    is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

/// The 32-bit lanes of the widest vector.
pub(crate) const LANES: usize = 16;

/// Moves the chosen lanes of vectors to the front, which compilers do not vectorise by themselves.
#[derive(Clone, Copy)]
pub(crate) struct Packer {
    #[cfg(target_arch = "x86_64")]
    avx512: bool,
}

impl Packer {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx512: has_avx512(),
        }
    }

    /// Writes the lanes of `from[k]` whose `keep` is 1 to `to[k]` from `at` on, and returns their
    /// number. The rest of the sixteen places from `at` on is overwritten too.
    #[inline(always)]
    pub(crate) fn pack<const K: usize>(
        self,
        keep: &[u32; LANES],
        from: &[[u32; LANES]; K],
        to: [&mut [u32]; K],
        at: usize,
    ) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self.avx512 {
            use std::arch::x86_64::*;
            // SAFETY: `new` found AVX-512 on this processor, and the load covers one array of 16 lanes.
            let mask =
                unsafe { _mm512_test_epi32_mask(_mm512_loadu_si512(keep.as_ptr().cast()), _mm512_set1_epi32(-1)) };
            for (lanes, list) in from.iter().zip(to) {
                let places = &mut list[at..at + LANES];
                // SAFETY: as above, and `places` has 16 lanes too.
                unsafe {
                    let packed = _mm512_maskz_compress_epi32(mask, _mm512_loadu_si512(lanes.as_ptr().cast()));
                    _mm512_storeu_si512(places.as_mut_ptr().cast(), packed);
                }
            }
            return mask.count_ones() as usize;
        }
        pack_by_lane(keep, from, to, at)
    }
}

#[inline(always)]
fn pack_by_lane<const K: usize>(
    keep: &[u32; LANES],
    from: &[[u32; LANES]; K],
    to: [&mut [u32]; K],
    at: usize,
) -> usize {
    let (mut order, mut count) = ([0; LANES], 0);
    for (lane, &keep) in keep.iter().enumerate() {
        order[count % LANES] = lane;
        count += keep as usize;
    }
    if count > 0 {
        for (lanes, list) in from.iter().zip(to) {
            for (place, lane) in list[at..at + LANES].iter_mut().zip(order) {
                *place = lanes[lane % LANES];
            }
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_to_pack_keep_the_chosen_lanes_in_order() {
        let lanes: [u32; LANES] = std::array::from_fn(|lane| 100 + lane as u32);
        for mask in (0..=u16::MAX).step_by(257) {
            let keep = std::array::from_fn(|lane| u32::from(mask >> lane & 1));
            let wanted: Vec<_> = lanes.into_iter().filter(|lane| mask >> (lane - 100) & 1 == 1).collect();
            let (mut fast, mut plain) = ([0; 20], [0; 20]);
            assert_eq!(Packer::new().pack(&keep, &[lanes], [&mut fast], 2), wanted.len());
            assert_eq!(pack_by_lane(&keep, &[lanes], [&mut plain], 2), wanted.len());
            assert_eq!((&fast[2..2 + wanted.len()], &plain[2..2 + wanted.len()]), (&wanted[..], &wanted[..]));
        }
    }
}
