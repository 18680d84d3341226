//! Adds the terms of a block of walks to the sums of a step. `shaders/contacts.wgsl` is the twin.
//!
//! A *contact* is an action in a set, with the hazard of each of its breakpoints there. The contacts of a block are first
//! copied out of the table. Those with equally many breakpoints lie sixteen to a vector, so that the three passes after that have
//! no branch that depends on a set. Rows, positions and sums are each loaded in the pass that needs them, behind its arithmetic.

use super::step_sums::{Adder, Adders};
use crate::backend::ascent::rows::{Column, Touch};
use crate::backend::ascent::{
    ActionTable, FAR_TANGENT, LIFT, MERGED_MEMBERS, MIDDLE_TANGENT, ROULETTE_HAZARD, ROULETTE_TANGENT, SUM_SCALE, Step,
};
use crate::backend::cpu::math::{self, Lanes, either, larger, smaller};
use crate::backend::cpu::sample::{StopSum, Walk};
use crate::backend::job::LAST_TANGENT;
use crate::simd::{self, CACHED_BYTES, LANES, prefetch};

/// How many members, and groups of contacts, ahead a load is started. From much further, its page would have left the TLB again.
const AHEAD: usize = 24;
const GROUPS_AHEAD: usize = 3;

/// The scratch space of one thread.
#[derive(Default)]
pub(in crate::backend::cpu) struct Evaluator {
    /// The (set, node) of each member whose walk was not stopped.
    members: Vec<[u32; 2]>,
    /// By number of breakpoints.
    lists: Vec<Contacts>,
    merged: MergedContacts,
    sets: Sets,
}

/// What is known of each set of the block. The one after the last takes what the unused lanes of a vector add.
#[derive(Default)]
struct Sets {
    sizes: Vec<u32>,
    /// 1 if it has survived the roulette.
    survivors: Vec<f32>,
    /// The hazards of the floor and of the reference. A set may have too many members to sum them in f32.
    fixed: Vec<[f64; 2]>,
    /// The hazards of the anchor and of the proposal.
    moving: Vec<[f32; 2]>,
    /// Σ min(Z, t) under the anchor, as a line in t: its value at 0, and its slope.
    lines: Vec<[f32; 2]>,
    tangents: Vec<Tangent>,
}

/// What a set's contacts need for their terms.
#[derive(Clone, Copy, Default)]
#[repr(C, align(16))]
struct Tangent {
    point: f32,
    survival: f32,
    /// 1 + bet × (the chance at the point less the reference's).
    slope: f32,
    /// The hazard of the floor and the proposal.
    proposed: f32,
}

/// Contacts of one number of breakpoints, in groups of sixteen.
#[derive(Default)]
struct Contacts {
    len: usize,
    heads: Vec<Head>,
    /// For each group and breakpoint: the hazard, and the anchor's position.
    breakpoints: Vec<[Lanes; 2]>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Head {
    sets: [u32; LANES],
    slots: [u32; LANES],
    /// The proposal's position, and after the first pass its hazard at the breakpoint below less its own.
    proposals: Lanes,
    /// The chance that the proposal's increment adds.
    increments: Lanes,
}

impl Evaluator {
    /// Adds the terms of the walked sets to `sums`, and returns their [totals](crate::backend::ascent::SetTotals).
    pub(super) fn add(
        &mut self,
        table: &ActionTable,
        positions: &[f32],
        step: &Step,
        walk: Walk<'_>,
        sums: &Adders<'_>,
    ) -> [f64; 4] {
        self.list_members(table, walk);
        self.copy_contacts(table, walk.stop_sums.len() as u32);
        simd::widest(
            #[inline(always)]
            || {
                let mut adder = sums.of_this_thread();
                for (breakpoints, list) in self.lists.iter_mut().enumerate() {
                    list.add_hazards(breakpoints, positions, &mut self.sets.moving);
                }
                for (breakpoints, list) in self.lists.iter().enumerate() {
                    list.add_lines(breakpoints, &self.sets.moving, &mut self.sets.lines);
                }
                let totals = self.sets.take_tangents(step, walk.stop_sums);
                for (breakpoints, list) in self.lists.iter().enumerate() {
                    list.add_terms(breakpoints, &self.sets.tangents, step.bet.unwrap_or(0.0), &mut adder);
                }
                totals
            },
        )
    }

    fn list_members(&mut self, table: &ActionTable, walk: Walk<'_>) {
        self.members.resize(walk.nodes.len().max(self.members.len()), [0; 2]);
        let (members, nodes, mut count) = (&mut self.members[..], table.node_count() as u32, 0);
        for (&set, &node) in walk.sets.iter().zip(walk.nodes) {
            members[count] = [set, node];
            count += usize::from(!walk.stop_sums[set as usize].is_stopped() & (node < nodes));
        }
        self.members.truncate(count);
        self.sets.restart(walk.stop_sums.len() + 1);
        self.sets.survivors.iter_mut().zip(walk.stop_sums).for_each(|(own, sum)| *own = sum.has_survived().into());
        if table.has_shared {
            self.members.iter().for_each(|&[set, _]| self.sets.sizes[set as usize] += 1);
            self.merged.clear();
        }
    }

    fn copy_contacts(&mut self, table: &ActionTable, spare_set: u32) {
        let (members, rows) = (&self.members[..], &table.rows);
        self.lists.iter_mut().for_each(|list| list.len = 0);
        let (is_large, has_outside) =
            (table.size() > 2 * CACHED_BYTES as u64, rows.words.len() > rows.row_count() * rows.stride);
        for (place, &[set, node]) in members.iter().enumerate() {
            if is_large {
                let coming = |ahead: usize| members[(place + ahead * AHEAD).min(members.len() - 1)][1];
                rows.prefetch(coming(1 + usize::from(has_outside)));
                if has_outside {
                    prefetch(rows.touch_words_of(coming(1)), 0);
                }
            }
            let (fixed, hazard) = (&mut self.sets.fixed[set as usize], |column| f64::from(rows.hazard(node, column)));
            *fixed = [fixed[0] + hazard(Column::Floor), fixed[1] + hazard(Column::Reference)];
            for Touch { first_slot: slot, is_shared, hazards } in rows.touches_of(node) {
                if self.lists.len() <= hazards.len() {
                    self.lists.resize_with(hazards.len() + 1, Contacts::default);
                }
                let list = &mut self.lists[hazards.len()];
                let merges = is_shared && self.sets.sizes[set as usize] <= MERGED_MEMBERS;
                match if merges { self.merged.find_or_add(set, slot, list.len) } else { list.len } {
                    known if known < list.len => list.merge(known, hazards),
                    _ => list.push(set, slot, hazards),
                }
            }
        }
        self.lists.iter_mut().enumerate().for_each(|(breakpoints, list)| list.pad(breakpoints, spare_set));
    }
}

impl Contacts {
    #[inline(always)]
    fn push(&mut self, set: u32, slot: u32, hazards: &[u32]) {
        let (group, lane, count) = (self.len / LANES, self.len % LANES, hazards.len());
        if group == self.heads.len() {
            self.grow(count);
        }
        let head = &mut self.heads[group];
        head.sets[lane] = set;
        head.slots[lane] = slot;
        let mut copy = |count: usize| {
            let own = self.breakpoints[group * count..][..count].iter_mut();
            own.zip(&hazards[..count]).for_each(|(breakpoint, &hazard)| breakpoint[0][lane] = f32::from_bits(hazard));
        };
        // A loop of a known length is unrolled.
        match count {
            1 => copy(1),
            3 => copy(3),
            _ => copy(count),
        }
        self.len += 1;
    }

    #[cold]
    fn grow(&mut self, breakpoints: usize) {
        self.heads.resize(2 * self.heads.len() + 1, Head::default());
        self.breakpoints.resize(self.heads.len() * breakpoints, [[0.0; LANES]; 2]);
    }

    fn merge(&mut self, contact: usize, hazards: &[u32]) {
        for (breakpoint, &hazard) in self.breakpoints[contact / LANES * hazards.len()..].iter_mut().zip(hazards) {
            breakpoint[0][contact % LANES] += f32::from_bits(hazard);
        }
    }

    /// Fills the last group with contacts of no hazard, which add 0 to the first slots.
    fn pad(&mut self, breakpoints: usize, spare_set: u32) {
        let (group, used) = (self.len / LANES, self.len % LANES);
        if used > 0 {
            let head = &mut self.heads[group];
            head.sets[used..].fill(spare_set);
            head.slots[used..].fill(0);
            let own = self.breakpoints[group * breakpoints..][..breakpoints].iter_mut();
            own.for_each(|[hazards, _]| hazards[used..].fill(0.0));
        }
    }

    #[inline(always)]
    fn groups(&self, breakpoints: usize) -> impl Iterator<Item = (&Head, &[[Lanes; 2]])> {
        self.heads[..self.len.div_ceil(LANES)].iter().zip(self.breakpoints.chunks_exact(breakpoints.max(1)))
    }

    /// Starts to load what a later group than this one needs of a list by slot.
    #[inline(always)]
    fn prefetch<T>(&self, group: usize, list: &[T]) {
        let slots = self.heads.get(group + GROUPS_AHEAD).into_iter().flat_map(|head| &head.slots);
        slots.for_each(|&slot| prefetch(list, slot as usize));
    }

    #[inline(always)]
    fn copy_positions(&mut self, group: usize, breakpoints: usize, positions: &[f32]) {
        let (head, own) = (&mut self.heads[group], &mut self.breakpoints[group * breakpoints..][..breakpoints]);
        let mut copy = |count: usize| {
            for lane in 0..LANES {
                let positions = &positions[head.slots[lane] as usize..][..=count];
                head.proposals[lane] = positions[0];
                own[..count].iter_mut().zip(&positions[1..]).for_each(|(own, &position)| own[1][lane] = position);
            }
        };
        match breakpoints {
            1 => copy(1),
            3 => copy(3),
            _ => copy(breakpoints),
        }
    }

    /// Adds each contact's hazard under the anchor and under the proposal to its set's.
    #[inline(always)]
    fn add_hazards(&mut self, breakpoints: usize, positions: &[f32], moving: &mut [[f32; 2]]) {
        let groups = self.len.div_ceil(LANES);
        // A group is copied a turn early, since a vector waits for single words that were just stored.
        for place in 0..=groups {
            self.prefetch(place, positions);
            if place < groups {
                self.copy_positions(place, breakpoints, positions);
            }
            let Some(place) = place.checked_sub(1) else { continue };
            let (head, group) = (&mut self.heads[place], &self.breakpoints[place * breakpoints..][..breakpoints]);
            let [mut anchored, mut below, mut low, mut high, mut shares, mut proposed] = [[0.0; LANES]; 6];
            for (breakpoint, [hazards, positions]) in group.iter().enumerate() {
                for lane in 0..LANES {
                    anchored[lane] += smaller(positions[lane], 1.0) * (hazards[lane] - below[lane]);
                    let share = larger(head.proposals[lane], 0.0) - breakpoint as f32;
                    let reached = share >= 0.0;
                    low[lane] = either(reached, below[lane], low[lane]);
                    high[lane] = either(reached, hazards[lane], high[lane]);
                    shares[lane] = either(reached, smaller(share, 1.0), shares[lane]);
                }
                below = *hazards;
            }
            for lane in 0..LANES {
                let rise = larger(high[lane] - low[lane], 0.0);
                head.increments[lane] = math::chance(rise);
                let part = math::partial_hazard(rise, shares[lane] * head.increments[lane]);
                proposed[lane] = low[lane] + part;
                head.proposals[lane] = -part;
            }
            for lane in 0..LANES {
                let set = &mut moving[head.sets[lane] as usize];
                *set = [set[0] + anchored[lane], set[1] + proposed[lane]];
            }
        }
    }

    /// Adds each contact's part of Σ min(Z, t), as the line that touches it where the search for t starts.
    #[inline(always)]
    fn add_lines(&self, breakpoints: usize, moving: &[[f32; 2]], lines: &mut [[f32; 2]]) {
        for (head, group) in self.groups(breakpoints) {
            let [mut starts, mut levels, mut slopes, mut above] = [[0.0; LANES]; 4];
            for lane in 0..LANES {
                starts[lane] = smaller(moving[head.sets[lane] as usize][0], MIDDLE_TANGENT);
            }
            for [hazards, positions] in group.iter().rev() {
                for lane in 0..LANES {
                    let (share, is_past) = (smaller(positions[lane], 1.0), hazards[lane] > starts[lane]);
                    levels[lane] += if is_past { 0.0 } else { (share - smaller(above[lane], 1.0)) * hazards[lane] };
                    slopes[lane] += if is_past { positions[lane] - above[lane] } else { 0.0 };
                }
                above = *positions;
            }
            for lane in 0..LANES {
                let set = &mut lines[head.sets[lane] as usize];
                *set = [set[0] + levels[lane], set[1] + slopes[lane]];
            }
        }
    }

    /// Adds the gain of the proposal's increment to each contact's first slot, and the bound's terms to the others.
    #[inline(always)]
    fn add_terms(&self, breakpoints: usize, tangents: &[Tangent], bet: f32, sums: &mut Adder<'_>) {
        for (place, (head, group)) in self.groups(breakpoints).enumerate() {
            self.prefetch(place, sums.lows);
            let [mut points, mut survivals, mut slopes, mut proposed] = [[0.0; LANES]; 4];
            for lane in 0..LANES {
                let tangent = tangents[head.sets[lane] as usize];
                (points[lane], survivals[lane], slopes[lane]) = (tangent.point, tangent.survival, tangent.slope);
                proposed[lane] = tangent.proposed;
            }
            let (mut amounts, mut below, mut hazards_below) = ([0; LANES], [0.0; LANES], [0.0; LANES]);
            for lane in 0..LANES {
                let gain = math::survival(larger(proposed[lane] + head.proposals[lane], 0.0)) * head.increments[lane];
                amounts[lane] = math::ceiling(gain * SUM_SCALE);
            }
            sums.add(&head.slots, 0, &std::mem::take(&mut amounts));
            // Each rise from one breakpoint's term to the next is rounded up, so that neither a sum nor a secant is too low.
            // A choice with less hazard here than the one before starts from 0.
            for (breakpoint, [hazards, _]) in (1..).zip(group) {
                for lane in 0..LANES {
                    let bend = 0.5 * bet * survivals[lane];
                    let term = survivals[lane] * math::credit(points[lane], hazards[lane], slopes[lane], bend);
                    let rises = hazards[lane] >= hazards_below[lane];
                    let rise = math::ceiling((term - either(rises, below[lane], 0.0)) * SUM_SCALE);
                    amounts[lane] &= u32::from(rises).wrapping_neg();
                    amounts[lane] += rise + if amounts[lane] == 0 && rise > 0 { LIFT } else { 0 };
                    below[lane] = term;
                }
                hazards_below = *hazards;
                sums.add(&head.slots, breakpoint, &amounts);
            }
        }
    }
}

impl Sets {
    fn restart(&mut self, count: usize) {
        fn zeros<T: Copy + Default>(list: &mut Vec<T>, count: usize) {
            list.clear();
            list.resize(count.next_multiple_of(LANES), T::default());
        }
        zeros(&mut self.sizes, count);
        zeros(&mut self.survivors, count);
        zeros(&mut self.fixed, count);
        zeros(&mut self.moving, count);
        zeros(&mut self.lines, count);
        self.tangents.resize(self.lines.len(), Tangent::default());
    }

    /// Chooses each set's tangent point t, near the solution of t = Σ min(Z, t), and returns the sets' totals.
    #[inline(always)]
    fn take_tangents(&mut self, step: &Step, stop_sums: &[StopSum]) -> [f64; 4] {
        let (bet, mut totals) = (step.bet.unwrap_or(0.0), [[0.0f64; LANES]; 4]);
        for (group, tangents) in self.tangents.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let sets = group * LANES..(group + 1) * LANES;
            let (fixed, moving) = (&self.fixed[sets.clone()], &self.moving[sets.clone()]);
            let (survivors, lines) = (&self.survivors[sets.clone()], &self.lines[sets]);
            let [mut levels, mut slopes, mut stopped] = [[0.0; LANES]; 3];
            for (stopped, sum) in stopped.iter_mut().zip(&stop_sums[stop_sums.len().min(group * LANES)..]) {
                *stopped = sum.is_stopped().into();
            }
            for lane in 0..LANES {
                [levels[lane], slopes[lane]] = lines[lane];
            }
            // Each pass composes the map t ← level + slope × t with itself.
            for _ in 0..step.sharpness {
                for lane in 0..LANES {
                    levels[lane] = smaller(levels[lane] + slopes[lane] * levels[lane], FAR_TANGENT);
                    slopes[lane] = smaller(slopes[lane] * slopes[lane], FAR_TANGENT);
                }
            }
            // A stopped set has listed no member, and neither has one past the end: all their sums are 0.
            for lane in 0..LANES {
                let ([floor, reference], [anchored, proposed]) =
                    (fixed[lane].map(|hazard| hazard as f32 - survivors[lane] * ROULETTE_HAZARD), moving[lane]);
                let stepped = levels[lane] + slopes[lane] * smaller(anchored, MIDDLE_TANGENT);
                let least = survivors[lane] * larger(ROULETTE_TANGENT - fixed[lane][0] as f32, 0.0);
                let point = larger(smaller(smaller(stepped, anchored), LAST_TANGENT), least);
                let ((survival, chance), reference) =
                    (math::survival_and_chance(floor + point), math::chance(larger(reference, 0.0)));
                let lead = chance - reference;
                tangents[lane] = Tangent { point, survival, slope: 1.0 + bet * lead, proposed: floor + proposed };
                totals[0][lane] += f64::from(math::intercept(floor, point, bet, lead) + stopped[lane]);
                totals[1][lane] += f64::from(reference + stopped[lane]);
                totals[2][lane] += f64::from(reference * reference + stopped[lane]);
                totals[3][lane] += f64::from(lead * lead);
            }
        }
        totals.map(|lanes| lanes.iter().sum())
    }
}

/// Finds the contact of a set with an action that reaches several nodes: a hash table with linear probing.
#[derive(Default)]
struct MergedContacts {
    /// The set + 1, the action's first slot, and the contact. A power of two of them, and at most half in use.
    entries: Vec<[u32; 3]>,
    used: usize,
}

impl MergedContacts {
    fn clear(&mut self) {
        self.entries.fill([0; 3]);
        self.used = 0;
    }

    /// The contact that was added first for this set and slot.
    fn find_or_add(&mut self, set: u32, slot: u32, contact: usize) -> usize {
        if 2 * self.used >= self.entries.len() {
            let larger = vec![[0; 3]; (2 * self.entries.len()).max(1024)];
            self.used = 0;
            for [set, slot, contact] in
                std::mem::replace(&mut self.entries, larger).into_iter().filter(|entry| entry[0] > 0)
            {
                self.find_or_add(set - 1, slot, contact as usize);
            }
        }
        let mut place = ((u64::from(set) << 32 | u64::from(slot)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 36) as usize;
        loop {
            place &= self.entries.len() - 1;
            let entry = &mut self.entries[place];
            if entry[0] == 0 {
                *entry = [set + 1, slot, contact as u32];
                self.used += 1;
            }
            if entry[..2] == [set + 1, slot] {
                return entry[2] as usize;
            }
            place += 1;
        }
    }
}
