//! Seeded tables for laps, with states from the middle of a run.

use crate::backend::laps::{ActionRow, Lap, LapState, LapTable, NodeRow, SHARED};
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
    pub budget: bool,
}

struct Action {
    /// It reaches the nodes that leave this remainder when divided by this.
    audience: (usize, usize),
    knots: Vec<u32>,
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
    pub(in crate::backend::gpu) const ALL: [Self; 4] = [
        Self { seeds: true, shared: false, floors: false, budget: false },
        Self { seeds: false, shared: false, floors: true, budget: true },
        Self { seeds: false, shared: true, floors: false, budget: false },
        Self { seeds: true, shared: true, floors: true, budget: true },
    ];

    fn actions(self, nodes: usize) -> Vec<Action> {
        let own = |node: usize| match self.seeds {
            true => Action { audience: (node, nodes), knots: vec![0, 1], rate: CERTAIN, concave: true },
            false => {
                let knots = if node.is_multiple_of(4) { vec![0, 1, 2, 5, 12] } else { vec![0, 1, 2, 3] };
                Action { audience: (node, nodes), knots, rate: 0.1, concave: !node.is_multiple_of(3) }
            }
        };
        let segment =
            |first| Action { audience: (first, 7), knots: vec![0, 1, 3], rate: 0.01, concave: first % 2 == 0 };
        // The second has more knots than a workgroup has lanes.
        let broad = [(vec![0, 2, 4, 8], 3e-3), ((0..=66).collect(), 1e-7)];
        let broad = broad.map(|(knots, rate)| Action { audience: (0, 1), knots, rate, concave: true });
        let shared = |actions: Vec<Action>| actions.into_iter().filter(move |_| self.shared);
        // Some nodes have no action of their own.
        let own = (0..nodes).filter(|node| node % 11 > 0).map(own);
        shared((0..6).map(segment).collect()).chain(own).chain(shared(broad.into())).collect()
    }

    pub(in crate::backend::gpu) fn make(self, nodes: usize) -> (LapTable, LapState) {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(3);
        let (mut table, mut touches) = (LapTable::empty(), vec![vec![]; nodes]);
        let mut state = LapState { positions: vec![], noise: vec![], prices: [1.0; 2] };
        for action in self.actions(nodes) {
            let (first_slot, (first, step), knots) = (table.knots.len() as u32, action.audience, &action.knots);
            for node in (first..nodes).step_by(step) {
                touches[node].extend([first_slot, (knots.len() as u32 - 1) | if step < nodes { SHARED } else { 0 }]);
                touches[node].extend(knots[1..].iter().map(|&units| action.hazard(node, units).to_bits()));
            }
            let strength = action.rate.min(1.0);
            let unit_cost = strength * (nodes / step) as f32 * generator.random_range(0.5..4.0);
            table.actions.push(ActionRow { first_slot, unit_cost, strength, concave: action.concave.into() });
            table.knots.extend(knots);
            let (is_funded, mut share) = (generator.random_bool(0.4), 1.2);
            state.positions.push(if is_funded { generator.random_range(0.0..knots.len() as f32) } else { -0.5 });
            for _ in 1..knots.len() {
                share *= if is_funded { generator.random::<f32>().sqrt().sqrt() } else { 0.0 };
                state.positions.push(share);
            }
            state.noise.extend(knots.iter().map(|_| generator.random::<f32>() * unit_cost * unit_cost));
        }
        table.actions.push(ActionRow { first_slot: table.knots.len() as u32, ..ActionRow::default() });
        for own in touches {
            let floor = if self.floors && generator.random_bool(0.1) { generator.random::<f32>() * 0.2 } else { 0.0 };
            let funded = if self.seeds { CERTAIN } else { generator.random() };
            let reference = floor + if generator.random_bool(0.2) { funded } else { 0.0 };
            table.nodes.push(NodeRow { first_touch: table.touches.len() as u32, floor, reference });
            table.touches.extend(own);
        }
        table.nodes.push(NodeRow { first_touch: table.touches.len() as u32, ..NodeRow::default() });
        table.has_shared = self.shared;
        table.budget = self.budget.then_some(0.1 * nodes as f32);
        (table, state)
    }
}

/// Three laps: with new brakes and with old ones, with a reference and without, and with stratified roots if the sets
/// are small enough to take every node.
pub(in crate::backend::gpu) fn script(source: &Source) -> [Lap; 3] {
    const MEMBERS: u64 = 1 << 15;
    let sets = source.sets_with(MEMBERS, 32..=4096) as u32;
    [
        Lap::plain(0, sets + 5),
        Lap { number: 1, sharpness: 5, sets_brakes: false, ..Lap::plain(0, sets / 8) },
        Lap { number: 2, bet: None, ..Lap::plain(0, sets / 2) },
    ]
}
