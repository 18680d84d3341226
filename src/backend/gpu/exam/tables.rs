//! Seeded tables for steps, with states from the middle of a run.

use crate::backend::ascent::rows::{Column, NodeRows, SHARED};
use crate::backend::ascent::{ActionRow, ActionTable, Actions, FULL_STOP, Iterate, Step};
use crate::backend::source::Source;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The hazard of a certain seed.
const CERTAIN: f32 = 32.0;

/// What a table has.
#[derive(Debug, Clone, Copy)]
pub(in crate::backend::gpu) struct Recipe {
    /// Whether each node's own action is a certain seed. Otherwise it is a coupon, with a decay or a curve.
    pub seeds: bool,
    /// Segments, and two actions for everybody.
    pub shared: bool,
    pub floors: bool,
    /// A budget. With extras or seeds, also a count of units for each third of the actions.
    pub limit: bool,
    /// A cost for being funded, and hazards that fall at some nodes.
    pub extras: bool,
}

struct Action {
    /// It reaches the nodes that leave this remainder when divided by this.
    audience: (usize, usize),
    breakpoints: Vec<u32>,
    rate: f32,
    concave: bool,
}

impl Action {
    fn hazard(&self, node: usize, units: u32) -> f32 {
        let units = if self.concave { (units as f32).sqrt() } else { (units as f32).powf(1.3) };
        (self.rate * (1.0 + (node % 5) as f32 / 4.0) * units).min(CERTAIN)
    }
}

impl Recipe {
    pub(in crate::backend::gpu) const ALL: [Self; 5] = [
        Self { seeds: true, shared: false, floors: false, limit: false, extras: false },
        Self { seeds: false, shared: false, floors: true, limit: true, extras: false },
        Self { seeds: false, shared: true, floors: false, limit: false, extras: false },
        Self { seeds: true, shared: true, floors: true, limit: true, extras: false },
        Self { seeds: false, shared: false, floors: false, limit: true, extras: true },
    ];

    fn actions(self, nodes: usize) -> Vec<Action> {
        let own = |node: usize| match self.seeds {
            true => Action { audience: (node, nodes), breakpoints: vec![0, 1], rate: CERTAIN, concave: true },
            false => {
                let breakpoints = if node.is_multiple_of(4) { vec![0, 1, 2, 5, 12] } else { vec![0, 1, 2, 3] };
                Action { audience: (node, nodes), breakpoints, rate: 0.1, concave: !node.is_multiple_of(3) }
            }
        };
        let segment =
            |first| Action { audience: (first, 7), breakpoints: vec![0, 1, 3], rate: 0.01, concave: first % 2 == 0 };
        // The second has more breakpoints than a workgroup has lanes.
        let broad = [(vec![0, 2, 4, 8], 3e-3), ((0..=66).collect(), 1e-7)];
        let broad = broad.map(|(breakpoints, rate)| Action { audience: (0, 1), breakpoints, rate, concave: true });
        let shared = |actions: Vec<Action>| actions.into_iter().filter(move |_| self.shared);
        // Some nodes have no action of their own.
        let own = (0..nodes).filter(|node| node % 11 > 0).map(own);
        shared((0..6).map(segment).collect()).chain(own).chain(shared(broad.into())).collect()
    }

    pub(in crate::backend::gpu) fn make(self, nodes: usize) -> (ActionTable, Iterate) {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(3);
        let (mut all, mut touches, mut state) = (Actions::default(), vec![vec![]; nodes], Iterate::default());
        let mut slack = vec![[0.1 * nodes as f32; 2]; usize::from(self.limit)];
        slack.extend((0..3).filter(|_| self.limit && (self.seeds || self.extras)).map(|_| [nodes as f32 / 60.0; 2]));
        for action in self.actions(nodes) {
            let (head, (first, step), breakpoints) = (all.next_head(), action.audience, &action.breakpoints);
            for node in (first..nodes).step_by(step) {
                touches[node]
                    .extend([head.first_slot, (breakpoints.len() as u32 - 1) | if step < nodes { SHARED } else { 0 }]);
                let hazard = |&units: &u32| if self.extras && units == 5 { 0.0 } else { action.hazard(node, units) };
                touches[node].extend(breakpoints[1..].iter().map(|units| hazard(units).to_bits()));
            }
            let strength = action.rate.min(1.0);
            let unit_cost = strength * (nodes / step) as f32 * generator.random_range(0.5..4.0);
            all.heads.push(ActionRow { unit_cost, strength, concave: (action.concave && !self.extras).into(), ..head });
            all.breakpoints.extend(breakpoints);
            let extra = |&units: &u32| [1.0 - (-action.hazard(first, units)).exp(), unit_cost * units.min(1) as f32];
            all.extras.extend(breakpoints.iter().filter(|_| self.extras).map(extra));
            for (limit, usage) in [(0, unit_cost), (1 + first % 3, 1.0)].into_iter().filter(|own| own.0 < slack.len()) {
                all.uses.extend([limit as u32, usage.to_bits()]);
                all.uses.extend(breakpoints[1..].iter().filter(|_| self.extras).map(|_| usage.to_bits()));
            }
            let (is_funded, mut share) = (generator.random_bool(0.4), 1.2);
            state.positions.push(if is_funded { generator.random_range(0.0..breakpoints.len() as f32) } else { -0.5 });
            for _ in 1..breakpoints.len() {
                share *= if is_funded { generator.random::<f32>().sqrt().sqrt() } else { 0.0 };
                state.positions.push(share);
            }
            state.second_moments.extend(breakpoints.iter().map(|_| generator.random::<f32>()));
        }
        all.heads.push(all.next_head());
        state.positions.extend_from_within(..all.extras.len());
        state.second_moments.extend_from_within(..all.extras.len());
        state.multipliers.resize(slack.len(), Default::default());
        let mut hazards = || {
            let floor = if self.floors && generator.random_bool(0.1) { generator.random::<f32>() * 0.2 } else { 0.0 };
            let funded = if self.seeds { CERTAIN } else { generator.random() };
            [floor, floor + if generator.random_bool(0.2) { funded } else { 0.0 }]
        };
        let (hazards, lengths): (Vec<_>, Vec<_>) = touches.iter().map(|own| (hazards(), own.len() as u32)).unzip();
        let mut rows =
            NodeRows::new(&lengths, || |node: usize, words: &mut [u32]| words.copy_from_slice(&touches[node]));
        for column in [Column::Floor, Column::Reference] {
            rows.set_column(column, |node| hazards[node][column as usize]);
        }
        let mut table = ActionTable::new(rows, all, &slack);
        table.sentinels.extend((0..).zip(&hazards).filter(|own| own.1[0] > 0.18).map(|own| (own.0, FULL_STOP / 3)));
        table.has_shared = self.shared;
        (table, state)
    }
}

/// Three steps: with new stop weights and with old ones, with a reference and without, with roulette and without, and with
/// stratified roots if the sets are small enough to take every node.
pub(in crate::backend::gpu) fn script(source: &Source) -> [Step; 3] {
    const MEMBERS: u64 = 1 << 15;
    let sets = source.sets_with(MEMBERS, 32..=4096) as u32;
    [
        Step::plain(0, sets + 5),
        Step { number: 1, bet: Some(0.5), sharpness: 5, sets_stop_weights: false, ..Step::plain(0, sets / 8) },
        Step { number: 2, period: 8, bet: None, ..Step::plain(0, sets / 2) },
    ]
}

/// Lets the reference add to each node what it added to the next.
pub(in crate::backend::gpu) fn shift_reference(table: &mut ActionTable) {
    let (rows, nodes) = (&table.rows, table.node_count() as u32);
    let added = |node| rows.hazard(node % nodes, Column::Reference) - rows.hazard(node % nodes, Column::Floor);
    let hazards = Vec::from_iter((0..nodes).map(|node| rows.hazard(node, Column::Floor) + added(node + 1)));
    table.rows.set_column(Column::Reference, |node| hazards[node]);
}
