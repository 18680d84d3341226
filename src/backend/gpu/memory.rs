//! The device's storage buffers. They are used again and again, and what a call may take is shared out among its uses.

use super::health::Health;
use crate::Result;
use std::sync::Arc;
use wgpu::BufferUsages;

/// Work goes on in this much, however small the limit.
const LEAST_BYTES: u64 = 16 << 20;

/// A free buffer serves a request of at least half its size, or any request if it is no larger than this.
const SMALL_BYTES: u64 = 4096;

/// It goes back to the pool when its last handle is dropped. Commands run in order, so that is safe at once.
pub(super) type Buffer = Arc<wgpu::Buffer>;

/// What working memory is for. The model and a job's table are not among these.
#[derive(Debug, Clone, Copy)]
pub(super) enum Purpose {
    /// Each of the two batches in flight, with its marks, its queues and its block.
    Batch,
    /// Each of the two lists that a job keeps for the sets in hand.
    Cells,
    /// Stored sets, or an index.
    Store,
    /// The unused end of the store's newest buffer.
    Page,
}

impl Purpose {
    /// Its sixteenths of the working memory, and the MiB past which more would not help.
    fn share(self) -> (u64, u64) {
        match self {
            Self::Batch => (4, 2048),
            Self::Cells => (1, 256),
            Self::Store => (4, 2048),
            Self::Page => (1, 256),
        }
    }
}

pub(super) struct Memory {
    device: wgpu::Device,
    health: Health,
    /// The most words in one binding.
    pub binding_words: usize,
    pool: Vec<Buffer>,
    /// The working memory that the call allows, and that the card has turned out to have.
    limit: u64,
    ceiling: u64,
    /// Whether the call's limit only stands for the host's free memory, which is nothing to this card.
    follows_card: bool,
    /// The bytes of the model and of the job's table.
    model: u64,
    table: u64,
    /// The bytes in use and wanted when a buffer was last refused.
    shortage: Option<u64>,
    pub buffers_made: u64,
    /// The most bytes held at once beside the model.
    pub peak: u64,
    /// All the memory of a card under test.
    #[cfg(test)]
    pub card: Option<u64>,
}

impl Memory {
    pub(super) fn new(device: &wgpu::Device, health: &Health, follows_card: bool) -> Self {
        /// Byte offsets within a binding stay below 2³¹, which every driver handles.
        const MOST_BYTES: u64 = (1 << 31) - 256;
        let limits = device.limits();
        Self {
            device: device.clone(),
            health: health.clone(),
            binding_words: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(MOST_BYTES) as usize
                / 16
                * 4,
            pool: vec![],
            limit: 0,
            ceiling: u64::MAX,
            follows_card,
            model: 0,
            table: 0,
            shortage: None,
            buffers_made: 0,
            peak: 0,
            #[cfg(test)]
            card: None,
        }
    }

    /// Starts on work that may take `limit` bytes, with a table of `table` bytes both here and on the host.
    pub(super) fn allow(&mut self, limit: u64, table: u64) {
        (self.limit, self.table) = (if self.follows_card { u64::MAX } else { limit.saturating_sub(2 * table) }, table);
    }

    /// Says how many of the bytes in use are the model's.
    pub(super) fn note_model(&mut self, bytes: u64) {
        (self.model, self.peak) = (bytes, 0);
    }

    fn working(&self) -> u64 {
        self.limit.min(self.ceiling).max(LEAST_BYTES)
    }

    pub(super) fn bytes_for(&self, purpose: Purpose) -> u64 {
        let (sixteenths, most) = purpose.share();
        (self.working() / 16 * sixteenths).min(most << 20)
    }

    /// The words of one buffer for `purpose`.
    pub(super) fn words_for(&self, purpose: Purpose) -> usize {
        (self.bytes_for(purpose) as usize / 4).min(self.binding_words)
    }

    fn held(&self) -> u64 {
        self.pool.iter().map(|buffer| buffer.size()).sum()
    }

    /// Whether `words` more fit beside the buffers in use.
    pub(super) fn has_room(&self, words: usize) -> bool {
        let in_use: u64 = self.pool.iter().filter(|buffer| !is_free(buffer)).map(|buffer| buffer.size()).sum();
        self.allows(in_use + 4 * words as u64)
    }

    fn allows(&self, bytes: u64) -> bool {
        bytes.saturating_sub(self.model + self.table) <= self.working()
    }

    /// A storage buffer of at least `words` words, with any content. It has whole quads, and at least one, so that any
    /// array type can be bound to it.
    pub(super) fn buffer(&mut self, words: usize) -> Result<Buffer> {
        if words > self.binding_words {
            let (most, needed) = (mib(self.binding_words), mib(words));
            return Err(self
                .health
                .refusal(format_args!("binds at most {most:.1} MiB, and {needed:.1} MiB are needed")));
        }
        let size = 4 * words.max(1).next_multiple_of(4) as u64;
        let fits = |buffer: &&Buffer| is_free(buffer) && (size..=SMALL_BYTES.max(2 * size)).contains(&buffer.size());
        if let Some(free) = self.pool.iter().filter(fits).min_by_key(|buffer| buffer.size()) {
            return Ok(Arc::clone(free));
        }
        if !self.allows(self.held() + size) {
            self.release();
        }
        // What work has outgrown is seldom wanted again.
        self.pool.retain(|buffer| !is_free(buffer) || !(size / 4..size).contains(&buffer.size()));
        let Some(buffer) = self.create(size) else {
            self.release();
            self.shortage = Some(self.held() + size);
            return Err(self.health.check().err().unwrap_or_else(|| self.health.refusal("ran out of memory")));
        };
        self.pool.push(Arc::clone(&buffer));
        self.buffers_made += 1;
        self.peak = self.peak.max(self.held().saturating_sub(self.model));
        self.health.check().map(|()| buffer)
    }

    fn create(&self, size: u64) -> Option<Buffer> {
        #[cfg(test)]
        if self.card.is_some_and(|card| self.held() + size > card) {
            return None;
        }
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        pollster::block_on(scope.pop()).is_none().then(|| Arc::new(buffer))
    }

    /// Gives the free buffers back to the driver.
    pub(super) fn release(&mut self) {
        self.pool.retain(|buffer| !is_free(buffer));
    }

    /// If a buffer has been refused, halves the working memory. False if none was, or if it was at its least already.
    pub(super) fn shrink(&mut self) -> bool {
        let Some(wanted) = self.shortage.take() else { return false };
        let before = self.ceiling;
        self.ceiling = self.working().min(wanted.saturating_sub(self.model + self.table)) / 2;
        before > LEAST_BYTES
    }
}

fn is_free(buffer: &Buffer) -> bool {
    Arc::strong_count(buffer) == 1
}

pub(super) fn mib(words: usize) -> f64 {
    words as f64 / f64::from(1 << 18)
}
