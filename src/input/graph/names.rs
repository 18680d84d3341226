//! Gives each distinct id a number, for all threads at once.
//!
//! The table outgrows the cache, so ids are looked up in groups, stage by stage: the loads of one
//! stage are independent, and their cache misses overlap. Threads share the table for look-ups and
//! lock it only to add what they missed.

use crate::Result;
use crate::graph::check_size;
use std::hash::{BuildHasher, RandomState};
use std::sync::{PoisonError, RwLock};

/// Ids whose look-ups overlap.
const GROUP: usize = 64;
/// An entry has the start of its record in its low bits, and a part of its hash above them.
const START_BITS: u32 = 40;
/// A record is the id's number and its length, as `u32`s, and then its bytes.
const RECORD_HEAD: usize = 8;

/// Ids, end to end.
#[derive(Default)]
pub(super) struct IdList {
    text: String,
    ends: Vec<usize>,
}

impl IdList {
    pub(super) fn push(&mut self, id: &str) {
        self.text.push_str(id);
        self.ends.push(self.text.len());
    }

    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }
}

/// The ids seen so far. Their numbers follow the order of arrival, which threads may change.
pub(super) struct Names(RwLock<Table>);

impl Names {
    pub(super) fn new() -> Self {
        // No record starts at 0, so that 0 is a free entry.
        let seed = RandomState::new().hash_one(0);
        Self(RwLock::new(Table { entries: vec![0; 64], records: vec![0; RECORD_HEAD], count: 0, seed }))
    }

    pub(super) fn len(&self) -> usize {
        self.0.read().unwrap_or_else(PoisonError::into_inner).count
    }

    /// Fills `numbers` with the number of each of `ids`.
    pub(super) fn number(&self, ids: &IdList, numbers: &mut Vec<u32>) -> Result<()> {
        numbers.clear();
        numbers.resize(ids.len(), 0);
        let mut missed = Vec::new();
        let table = self.0.read().unwrap_or_else(PoisonError::into_inner);
        for (group, numbers) in numbers.chunks_mut(GROUP).enumerate() {
            let id = |member| ids.get(group * GROUP + member).as_bytes();
            let hashes: [u64; GROUP] =
                std::array::from_fn(|member| if member < numbers.len() { table.hash(id(member)) } else { 0 });
            table.warm(&hashes);
            for (member, number) in numbers.iter_mut().enumerate() {
                match table.find(id(member), hashes[member]) {
                    Ok(found) => *number = found,
                    Err(_) => missed.push((group * GROUP + member, hashes[member])),
                }
            }
        }
        drop(table);
        if missed.is_empty() {
            return Ok(());
        }
        let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
        for (index, hash) in missed {
            numbers[index] = table.insert(ids.get(index).as_bytes(), hash);
        }
        check_size(table.count as u64, 0)
    }

    /// The ids in the order of their numbers.
    pub(super) fn into_list(self) -> IdList {
        let Table { records, .. } = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut list = IdList::default();
        all_records(&records).for_each(|(_, id)| list.push(&String::from_utf8_lossy(id)));
        list
    }
}

/// Open addressing with linear probing, at most half full.
struct Table {
    entries: Vec<u64>,
    records: Vec<u8>,
    count: usize,
    seed: u64,
}

impl Table {
    fn hash(&self, id: &[u8]) -> u64 {
        let fold = |hash: u64, word: u64| {
            let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        let words = id.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let last = match id.last_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => id.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        fold(fold(words.fold(self.seed, fold), last), id.len() as u64)
    }

    fn home(&self, hash: u64) -> usize {
        hash as usize & (self.entries.len() - 1)
    }

    /// Pulls what [`Self::find`] will read into the cache.
    fn warm(&self, hashes: &[u64; GROUP]) {
        let entries = hashes.map(|hash| self.entries[self.home(hash)]);
        std::hint::black_box(entries.iter().fold(0, |any, &entry| any | self.records[record_start(entry)]));
    }

    /// The id's number, or else the free entry where it belongs.
    #[inline]
    fn find(&self, id: &[u8], hash: u64) -> Result<u32, usize> {
        let mut place = self.home(hash);
        loop {
            let entry = self.entries[place];
            if entry == 0 {
                return Err(place);
            }
            if (entry ^ hash) >> START_BITS == 0 {
                let (number, known) = record(&self.records, record_start(entry));
                if known == id {
                    return Ok(number);
                }
            }
            place = self.home(place as u64 + 1);
        }
    }

    fn insert(&mut self, id: &[u8], hash: u64) -> u32 {
        self.find(id, hash).unwrap_or_else(|place| {
            let number = self.count as u32;
            self.entries[place] = entry(hash, self.records.len());
            self.records.extend([number, id.len() as u32].map(u32::to_le_bytes).as_flattened());
            self.records.extend_from_slice(id);
            self.count += 1;
            if 2 * self.count > self.entries.len() {
                self.grow();
            }
            number
        })
    }

    fn grow(&mut self) {
        self.entries = vec![0; 2 * self.entries.len()];
        for (start, id) in all_records(&self.records) {
            let hash = self.hash(id);
            if let Err(place) = self.find(id, hash) {
                self.entries[place] = entry(hash, start);
            }
        }
    }
}

fn entry(hash: u64, start: usize) -> u64 {
    hash >> START_BITS << START_BITS | start as u64
}

fn record_start(entry: u64) -> usize {
    (entry & ((1 << START_BITS) - 1)) as usize
}

#[inline]
fn record(records: &[u8], start: usize) -> (u32, &[u8]) {
    let (head, rest) = records[start..].split_first_chunk().expect("a record has its head");
    let head = u64::from_le_bytes(*head);
    (head as u32, &rest[..(head >> 32) as usize])
}

/// The start and the id of each record.
fn all_records(records: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let at = |start| (start < records.len()).then(|| (start, record(records, start).1));
    std::iter::successors(at(RECORD_HEAD), move |(start, id)| at(start + RECORD_HEAD + id.len()))
}
