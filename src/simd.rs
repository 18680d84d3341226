//! Vector instructions chosen at run time, so that a plain `cargo install` gets them.
//!
//! The loops are ordinary Rust, compiled once for each instruction set. Rust never reorders or
//! fuses floating-point operations, so every version gives the same bits.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// An instruction set that the loops are compiled for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Vectors {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Vectors {
    /// The widest that this processor has, or narrower ones if a test asks for that.
    #[inline(always)]
    pub(crate) fn in_use() -> Self {
        let detected = Self::detected();
        #[cfg(test)]
        let detected = tests::CEILING.get().map_or(detected, |ceiling| detected.min(ceiling));
        detected
    }

    #[inline]
    fn detected() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            let avx512 = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512bw")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2");
            return if avx512 { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Baseline
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Baseline => "128-bit",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => "AVX-512",
        }
    }
}

/// Runs `work`, compiled for the widest vectors of this processor.
///
/// Only code that is inlined into `work` gains: mark the closure and its callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn widest<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq,avx512bw,bmi1,bmi2,popcnt")]
    fn avx512<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn avx2<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    match Vectors::in_use() {
        // SAFETY: the processor has every feature that the function enables.
        #[cfg(target_arch = "x86_64")]
        Vectors::Avx512 => unsafe { avx512(work) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Vectors::Avx2 => unsafe { avx2(work) },
        Vectors::Baseline => work(),
    }
}

/// Lists of up to this size stay in a processor's caches, where a prefetch only costs time.
pub(crate) const CACHED_BYTES: usize = 1 << 20;

/// Starts to load `list[index]`, which may lie past its end, into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(list: &[T], index: usize) {
    let place = list.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch reads nothing, and never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(place.cast());
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) place, options(nostack, readonly, preserves_flags));
    }
    let _ = place;
}

/// The same for an item that may lie in two cache lines.
#[inline(always)]
pub(crate) fn prefetch_whole<T: bytemuck::Pod>(list: &[T], index: usize) {
    prefetch(list, index);
    prefetch::<u8>(bytemuck::cast_slice(list), (index + 1) * size_of::<T>() - 1);
}

/// The 32-bit lanes of the widest vector.
pub(crate) const LANES: usize = 16;

/// Moves the chosen lanes of vectors to the front, which compilers do not vectorise by themselves.
#[derive(Clone, Copy)]
pub(crate) struct Packer(Vectors);

impl Packer {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(Vectors::in_use())
    }

    /// Writes the lanes of `from[k]` whose `keep` is 1 to `to[k]` from `at` on, and returns their
    /// number. The rest of the sixteen places from `at` on may be overwritten too.
    #[inline(always)]
    pub(crate) fn pack<const K: usize>(
        self,
        keep: &[u32; LANES],
        from: &[[u32; LANES]; K],
        to: [&mut [u32]; K],
        at: usize,
    ) -> usize {
        match self.0 {
            // SAFETY: `new` found AVX-512 on this processor.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx512 => unsafe { pack_avx512(keep, from, to, at) },
            // SAFETY: `new` found AVX2 on this processor.
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx2 => unsafe { pack_avx2(keep, from, to, at) },
            Vectors::Baseline => pack_by_lane(keep, from, to, at),
        }
    }
}

/// # Safety
/// The processor must have AVX-512.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn pack_avx512<const K: usize>(
    keep: &[u32; LANES],
    from: &[[u32; LANES]; K],
    to: [&mut [u32]; K],
    at: usize,
) -> usize {
    // SAFETY: each load and store covers one array or slice of 16 lanes.
    unsafe {
        let mask = _mm512_test_epi32_mask(_mm512_loadu_si512(keep.as_ptr().cast()), _mm512_set1_epi32(-1));
        for (lanes, list) in from.iter().zip(to) {
            let packed = _mm512_maskz_compress_epi32(mask, _mm512_loadu_si512(lanes.as_ptr().cast()));
            _mm512_storeu_si512(list[at..at + LANES].as_mut_ptr().cast(), packed);
        }
        mask.count_ones() as usize
    }
}

/// For each mask of eight lanes, the numbers of its set lanes, in order.
#[cfg(target_arch = "x86_64")]
static SET_LANES: [[u8; 8]; 256] = {
    let (mut orders, mut mask) = ([[0; 8]; 256], 0);
    while mask < 256 {
        let (mut rest, mut place) = (mask as u32, 0);
        while rest != 0 {
            orders[mask][place] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            place += 1;
        }
        mask += 1;
    }
    orders
};

/// AVX2 cannot compress, so each half of the lanes is permuted in an order that is looked up.
///
/// # Safety
/// The processor must have AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn pack_avx2<const K: usize>(
    keep: &[u32; LANES],
    from: &[[u32; LANES]; K],
    mut to: [&mut [u32]; K],
    at: usize,
) -> usize {
    let mut count = 0;
    for half in [0, 8] {
        // SAFETY: each load and store covers one array or slice of 8 lanes.
        unsafe {
            let signs = _mm256_slli_epi32::<31>(_mm256_loadu_si256(keep[half..].as_ptr().cast()));
            let mask = _mm256_movemask_ps(_mm256_castsi256_ps(signs)) as u8;
            let order = _mm256_cvtepu8_epi32(_mm_loadl_epi64(SET_LANES[usize::from(mask)].as_ptr().cast()));
            for (lanes, list) in from.iter().zip(&mut to) {
                let packed = _mm256_permutevar8x32_epi32(_mm256_loadu_si256(lanes[half..].as_ptr().cast()), order);
                _mm256_storeu_si256(list[at..at + LANES][count..count + 8].as_mut_ptr().cast(), packed);
            }
            count += mask.count_ones() as usize;
        }
    }
    count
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
pub(crate) mod tests {
    use super::*;
    use std::cell::Cell;

    thread_local! {
        /// The widest vectors that this thread may use.
        pub(super) static CEILING: Cell<Option<Vectors>> = const { Cell::new(None) };
    }

    /// The result of `work` with each instruction set that this processor has, the narrowest first.
    pub(crate) fn on_every_path<T: Send>(work: impl Fn() -> T + Sync) -> Vec<T> {
        #[cfg(target_arch = "x86_64")]
        let all = [Vectors::Baseline, Vectors::Avx2, Vectors::Avx512];
        #[cfg(not(target_arch = "x86_64"))]
        let all = [Vectors::Baseline];
        let run = |vectors| {
            let pool = rayon::ThreadPoolBuilder::new().start_handler(move |_| CEILING.set(Some(vectors)));
            pool.build().unwrap().install(|| {
                assert_eq!(Vectors::in_use(), vectors);
                work()
            })
        };
        all.into_iter().filter(|&vectors| vectors <= Vectors::detected()).map(run).collect()
    }

    #[test]
    fn every_packer_keeps_the_chosen_lanes_in_order() {
        let lanes: [u32; LANES] = std::array::from_fn(|lane| 100 + lane as u32);
        on_every_path(|| {
            for mask in 0..=u16::MAX {
                let keep = std::array::from_fn(|lane| u32::from(mask >> lane & 1));
                let wanted: Vec<_> = lanes.into_iter().filter(|lane| mask >> (lane - 100) & 1 == 1).collect();
                let mut packed = [0; 18];
                let count = Packer::new().pack(&keep, &[lanes], [&mut packed], 2);
                assert_eq!(packed[2..2 + count], wanted);
            }
        });
    }
}
