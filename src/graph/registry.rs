//! Gives each distinct id a number, for all threads at once.
//!
//! The table outgrows the cache, so ids are looked up in groups, stage by stage: the loads of one
//! stage are independent, and their cache misses overlap. Threads share the table for look-ups and
//! lock it only to add what they missed.

use super::{IdList, check_size};
use crate::{Result, memory};
use std::hash::{BuildHasher, RandomState};
use std::hint::black_box;
use std::sync::{PoisonError, RwLock};

/// Ids whose look-ups overlap.
const GROUP: usize = 128;

/// The ids seen so far. Their numbers follow the order of arrival, which threads may change.
pub(crate) struct IdRegistry(RwLock<KnownIds>);

struct KnownIds {
    ids: IdList,
    /// The key is the integer itself, so a look-up is one cache miss.
    integers: KeyTable,
    /// Whether those keys are the bits of signed integers.
    is_signed: bool,
    /// The key is a hash, and `ids` confirms a match.
    texts: KeyTable,
}

impl KnownIds {
    /// The memory in use, with the tables at their fullest.
    fn bytes(&self) -> usize {
        self.ids.bytes() + 2 * size_of::<Bucket>() * self.ids.len()
    }

    /// Appends the number of each of `ids`, or [`ABSENT`]. So is an id whose hash an earlier one has.
    fn look_up_texts(&self, ids: &IdList, numbers: &mut Vec<u32>) {
        let keys: Vec<_> = ids.iter().map(|id| self.texts.key(id.as_bytes())).collect();
        for group in keys.chunks(GROUP) {
            let start = numbers.len();
            self.texts.get_all(group, numbers);
            let known = |&number: &u32| if number == ABSENT { "" } else { self.ids.get(number as usize) };
            let found: Vec<_> = numbers[start..].iter().map(known).collect();
            for (index, found) in (start..).zip(found) {
                if found != ids.get(index) {
                    numbers[index] = ABSENT;
                }
            }
        }
    }
}

impl Default for IdRegistry {
    fn default() -> Self {
        Self::new()
    }
}

impl IdRegistry {
    pub(crate) fn new() -> Self {
        let (integers, texts) = (KeyTable::new(), KeyTable::new());
        Self(RwLock::new(KnownIds { ids: IdList::default(), integers, is_signed: false, texts }))
    }

    /// From now on, takes integers for the bits of signed ones.
    pub(crate) fn expect_signed(&mut self) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).is_signed = true;
    }

    pub(crate) fn is_signed(&self) -> bool {
        self.0.read().unwrap_or_else(PoisonError::into_inner).is_signed
    }

    /// A registry in which distinct `ids` have their places as numbers.
    pub(crate) fn of(ids: &IdList) -> Result<Self> {
        let buckets = (2 * ids.len() + 1).next_power_of_two();
        memory::require((buckets * size_of::<Bucket>() + ids.bytes()) as u64, || "looking up the graph's ids".into())?;
        let mut texts = KeyTable { entries: vec![Bucket::default(); buckets], ..KeyTable::new() };
        let keys: Vec<_> = ids.iter().map(|id| texts.key(id.as_bytes())).collect();
        for (group, first) in keys.chunks(GROUP).zip((0..).step_by(GROUP)) {
            black_box(group.iter().fold(0, |any, &key| any | texts.entries[texts.home(key)].number));
            for (&key, number) in group.iter().zip(first..) {
                texts.insert(texts.find(key, |_| false).expect_err("nothing matches"), key, number);
            }
        }
        Ok(Self(RwLock::new(KnownIds { ids: ids.clone(), integers: KeyTable::new(), is_signed: false, texts })))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.read().unwrap_or_else(PoisonError::into_inner).ids.len()
    }

    /// The number of each of `ids`, none of which is 0.
    pub(crate) fn number_integers(&self, ids: &[u64]) -> Result<Vec<u32>> {
        let look_up = |tables: &KnownIds, numbers: &mut Vec<u32>| {
            ids.chunks(GROUP).for_each(|group| tables.integers.get_all(group, numbers));
        };
        self.number(ids.len(), look_up, |KnownIds { ids: known, integers, is_signed, .. }, index| {
            integers.find(ids[index], |_| true).unwrap_or_else(|place| {
                integers.insert(place, ids[index], known.len() as u32);
                known.push(itoa::Buffer::new().format(if *is_signed {
                    (ids[index] as i64).into()
                } else {
                    i128::from(ids[index])
                }));
                known.len() as u32 - 1
            })
        })
    }

    /// The number of each of `ids`.
    pub(crate) fn number_texts(&self, ids: &IdList) -> Result<Vec<u32>> {
        let look_up = |tables: &KnownIds, numbers: &mut Vec<u32>| tables.look_up_texts(ids, numbers);
        self.number(ids.len(), look_up, |KnownIds { ids: known, texts, .. }, index| {
            let (id, key) = (ids.get(index), texts.key(ids.get(index).as_bytes()));
            texts.find(key, |number| known.get(number as usize) == id).unwrap_or_else(|place| {
                texts.insert(place, key, known.len() as u32);
                known.push(id);
                known.len() as u32 - 1
            })
        })
    }

    /// The number of each of `ids` that is known, without adding any. Once in 2⁶⁴ times a known one is missed.
    pub(crate) fn find_texts(&self, ids: &IdList) -> impl Iterator<Item = Option<u32>> + use<> {
        let mut numbers = Vec::with_capacity(ids.len());
        self.0.read().unwrap_or_else(PoisonError::into_inner).look_up_texts(ids, &mut numbers);
        numbers.into_iter().map(|number| (number != ABSENT).then_some(number))
    }

    /// Looks up `count` ids beside other threads, then lets `add` settle those that are [`ABSENT`] alone.
    fn number(
        &self,
        count: usize,
        look_up: impl FnOnce(&KnownIds, &mut Vec<u32>),
        add: impl Fn(&mut KnownIds, usize) -> u32,
    ) -> Result<Vec<u32>> {
        let mut numbers = Vec::with_capacity(count);
        look_up(&self.0.read().unwrap_or_else(PoisonError::into_inner), &mut numbers);
        if numbers.contains(&ABSENT) {
            let mut tables = self.0.write().unwrap_or_else(PoisonError::into_inner);
            for (index, number) in numbers.iter_mut().enumerate().filter(|(_, number)| **number == ABSENT) {
                let before = tables.bytes();
                *number = add(&mut tables, index);
                memory::require_growth(before, tables.bytes(), || "holding the graph's ids".into())?;
            }
            check_size(tables.ids.len() as u64, 0)?;
        }
        Ok(numbers)
    }

    /// The ids in the order of their numbers.
    pub(crate) fn into_list(self) -> IdList {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).ids
    }
}

/// The number of an id that was not found.
const ABSENT: u32 = u32::MAX;

/// Twelve bytes. The key 0 marks a free entry.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Bucket {
    key: u64,
    number: u32,
}

/// Open addressing with linear probing, at most half full.
struct KeyTable {
    entries: Vec<Bucket>,
    count: usize,
    /// Random, so that no file can be slow by design.
    seed: u64,
}

impl KeyTable {
    fn new() -> Self {
        Self { entries: vec![Bucket::default(); 64], count: 0, seed: RandomState::new().hash_one(0) }
    }

    /// The key of a text.
    fn key(&self, id: &[u8]) -> u64 {
        let words = id.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let last = match id.last_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => id.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        mix(mix(words.fold(self.seed, mix), last), id.len() as u64).max(1)
    }

    #[inline]
    fn home(&self, key: u64) -> usize {
        mix(mix(self.seed, key), 0) as usize & (self.entries.len() - 1)
    }

    /// Appends the first number of each of up to [`GROUP`] keys, or [`ABSENT`].
    fn get_all(&self, keys: &[u64], numbers: &mut Vec<u32>) {
        let mut homes = [0; GROUP];
        homes.iter_mut().zip(keys).for_each(|(home, &key)| *home = self.home(key));
        // A loop without branches, so that all its loads are in flight at once.
        black_box(homes.iter().fold(0, |any, &home| any | self.entries[home].number));
        numbers.extend(keys.iter().zip(homes).map(|(&key, home)| self.probe(home, key, |_| true).unwrap_or(ABSENT)));
    }

    /// The number that has this key and that `is_match` accepts, or else the free entry where it belongs.
    fn find(&self, key: u64, is_match: impl Fn(u32) -> bool) -> Result<u32, usize> {
        self.probe(self.home(key), key, is_match)
    }

    #[inline]
    fn probe(&self, mut place: usize, wanted: u64, is_match: impl Fn(u32) -> bool) -> Result<u32, usize> {
        loop {
            let Bucket { key, number } = self.entries[place];
            if key == wanted && is_match(number) {
                return Ok(number);
            }
            if key == 0 {
                return Err(place);
            }
            place = (place + 1) & (self.entries.len() - 1);
        }
    }

    fn insert(&mut self, place: usize, key: u64, number: u32) {
        self.entries[place] = Bucket { key, number };
        self.count += 1;
        if 2 * self.count > self.entries.len() {
            let larger = vec![Bucket::default(); 2 * self.entries.len()];
            for entry in std::mem::replace(&mut self.entries, larger).into_iter().filter(|entry| entry.key != 0) {
                let free = self.find(entry.key, |_| false).expect_err("nothing matches");
                self.entries[free] = entry;
            }
        }
    }
}

#[inline]
fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}
