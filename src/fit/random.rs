//! The random draws of the sampler.

use super::rows::CHUNK;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma};
use rayon::prelude::*;
use std::sync::LazyLock;

pub(super) type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// The number of variates in a pool.
const POOL: usize = 1024;

/// A pool for each small whole shape. A Gamma variate of the shape 0 is 0.
static WHOLE_POOLS: LazyLock<Vec<[f32; POOL]>> = LazyLock::new(|| {
    let mut random = Random::seed_from_u64(0);
    (0..24).map(|shape| if shape == 0 { [0.0; POOL] } else { pool(f64::from(shape), &mut random) }).collect()
});

/// A slice has shrunk to its start after this many rejections.
const MOST_REJECTIONS: usize = 64;

/// The list of `item(0, …)`, `item(1, …)`, …, drawn on all threads.
pub(super) fn drawn<T: Send + Clone + Default>(
    count: usize,
    random: &mut Random,
    item: impl Fn(usize, &mut Random) -> T + Sync,
) -> Vec<T> {
    let (key, mut items) = (random.next_u64(), vec![T::default(); count]);
    items.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, slots)| {
        let mut random = Random::seed_from_u64(key.wrapping_add(chunk as u64));
        slots.iter_mut().zip(chunk * CHUNK..).for_each(|(slot, index)| *slot = item(index, &mut random));
    });
    items
}

/// A Gamma variate of scale 1.
pub(super) fn gamma(shape: f64, random: &mut Random) -> f64 {
    Gamma::new(shape, 1.0).expect("the shape is positive").sample(random)
}

/// Gamma variates of one shape, scaled to the exact mean lest its error be shared by all who resample them.
fn pool(shape: f64, random: &mut Random) -> [f32; POOL] {
    let law = Gamma::new(shape, 1.0).expect("the shape is positive");
    let pool: [f64; POOL] = std::array::from_fn(|_| law.sample(random));
    let scale = shape * POOL as f64 / pool.iter().sum::<f64>();
    // The floor keeps products of variates clear of subnormal numbers, which are slow.
    pool.map(|variate| (scale * variate).max(1e-7) as f32)
}

/// Gamma variates of one shape plus a count. A sweep needs several for each arc, so they are resampled from pools.
pub(super) struct Gammas {
    shape: f64,
    pool: [f32; POOL],
    whole_pools: &'static [[f32; POOL]],
}

impl Gammas {
    pub fn new(shape: f64, random: &mut Random) -> Self {
        Self { shape, pool: pool(shape, random), whole_pools: &WHOLE_POOLS }
    }

    /// A variate whose shape is the pool's plus `count`.
    #[inline(always)]
    pub fn draw(&self, count: u32, random: &mut Random) -> f32 {
        let word = random.next_u64();
        match self.whole_pools.get(count as usize) {
            Some(whole) => self.pool[word as usize % POOL] + whole[(word >> 32) as usize % POOL],
            None => gamma(self.shape + f64::from(count), random) as f32,
        }
    }

    /// A variate of the pool's shape, picked by a multiplicative hash of a random `key` and two numbers.
    #[inline(always)]
    pub fn keyed(&self, key: u64, first: usize, second: usize) -> f32 {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        let mixed = (key ^ (first as u64) << 32 ^ second as u64).wrapping_mul(GOLDEN);
        self.pool[((mixed ^ mixed >> 32).wrapping_mul(GOLDEN) >> (u64::BITS - POOL.ilog2())) as usize]
    }
}

/// One step of slice sampling with shrinkage, which moves at most `width`. It needs no tuning to the density's scale.
pub(super) fn slice_step(start: f64, width: f64, random: &mut Random, log_density: impl Fn(f64) -> f64) -> f64 {
    let height = log_density(start) - random.sample::<f64, _>(Exp1);
    let mut low = start - width * random.random::<f64>();
    let mut high = low + width;
    for _ in 0..MOST_REJECTIONS {
        let point = low + (high - low) * random.random::<f64>();
        if log_density(point) >= height {
            return point;
        }
        *(if point < start { &mut low } else { &mut high }) = point;
    }
    start
}
