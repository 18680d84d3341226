//! The first round of `seeds`: greedy on stored sets, and a bound in one pass over fresh ones.
//!
//! It needs no action for each node, whose tables would cost more than all of this. A wide gap ends here.

use crate::backend::Stoppable;
use crate::backend::cover::{Coverage, greedy};
use crate::backend::source::{Block, Span};
use crate::solve::call::Call;
use crate::solve::proof::confidence::{Bets, Moments};
use crate::solve::proof::paired::{RIVAL_DIFFERENCE, bet_in_advance};
use crate::solve::roles::{Claim, Proof};
use crate::solve::search::sentinels::{Candidate, Pilot};
use crate::solve::search::sizing::shortfall;
use crate::solve::stream::Stream;

/// The most members of the sample that seeds are chosen on, and the memory for each.
const MOST_MEMBERS: u64 = 1 << 23;
const MEMBER_BYTES: u64 = 16;

/// The first try has about this many members.
const PILOT_MEMBERS: u64 = 1 << 15;

/// Seeds are chosen on this many times the sets that judge them.
const JUDGING_PART: u64 = 3;

/// The shares of a set with one seed that the bound credits to its members. Each gives a true bound.
const CREDITS: [f64; 3] = [0.0, 0.4, 0.8];

pub(super) struct Opening {
    pub is_seed: Vec<bool>,
    /// The sets that the seeds were chosen on, and the nodes that the last of them added there.
    pub sets: u64,
    pub last_gain: f64,
    pub proof: Proof,
    /// The sets of the proof, which leave out those of the sentinels, and the members of a walk then.
    pub judging: Vec<Block>,
    pub sentinels: Vec<u32>,
    pub walked: u64,
}

impl Opening {
    /// The bound on the optimum fails with chance `risk`.
    pub(super) fn play(call: &mut Call<'_>, allowed: &[bool], count: usize, risk: f64) -> Stoppable<Self> {
        let (value, source, memory) = (call.problem.value, call.engine.context.source, call.engine.context.memory);
        // One seed covers nearly every giant set. So the others are chosen on the sets that it leaves, and these size the sample.
        let candidate =
            |node: u32| allowed[node as usize].then_some(Candidate { hazard: f32::MAX, cost: 0.0, usage: 1.0 });
        let pilot =
            Pilot::draw(&call.engine).map(|pilot| pilot.sentinels(allowed.len(), candidate, (0.0, count as f64)));
        let (sentinels, walked) = pilot.map_or((vec![], source.typical_size), |found| (found.0, found.1.ceil() as u64));
        let (mut is_seed, mut is_open) = (vec![false; allowed.len()], allowed.to_vec());
        sentinels.iter().for_each(|&node| (is_seed[node as usize], is_open[node as usize]) = (true, false));
        let most = (MOST_MEMBERS.min(memory / MEMBER_BYTES) / walked) as f64;
        let (mut blocks, mut span) =
            (vec![], Stream::Opening(0).first((PILOT_MEMBERS / walked).clamp(32, 4096), false));
        let (picks, covered) = loop {
            call.engine.context.watch.task = format!("choosing on {} sets", span.sets.end);
            blocks.extend(call.engine.blocks_without(&span, &sentinels, walked)?);
            let (picks, sets) = (greedy(&blocks, &is_open, (count - sentinels.len()).max(1)), span.sets.end);
            let covered = picks.iter().map(|pick| f64::from(pick.1)).sum::<f64>();
            let increments = picks.iter().filter(|pick| pick.1 > 0).count();
            match shortfall(covered, increments, most / sets as f64).filter(|_| sentinels.len() < count) {
                Some(growth) => span = Span { sets: sets..(sets as f64 * growth) as u64, ..span },
                None => break (picks, covered),
            }
        };
        drop(blocks);
        let sets = span.sets.end;
        picks.iter().take(count - sentinels.len()).for_each(|pick| is_seed[pick.0 as usize] = true);
        let last_gain = value * picks.last().map_or(0.0, |pick| f64::from(pick.1)) / sets as f64;

        let span = Stream::Opening(1).first(sets.div_ceil(JUDGING_PART), false);
        let bet = f64::from(bet_in_advance(call.problem, RIVAL_DIFFERENCE * covered / sets as f64, span.len(), risk));
        let judging = call.engine.blocks_without(&span, &sentinels, walked)?;
        let (coverage, per_set) = (Coverage::of(&judging, allowed, &is_seed), 1.0 / span.len() as f64);
        let lead = |credit: f64| {
            let weights = [1.0 + bet / 2.0, credit * (1.0 - bet / 2.0)];
            coverage.most_collected(count, weights) - weights[1] * coverage.sets[1] as f64
        };
        let lead = CREDITS.map(lead).into_iter().fold(f64::MAX, f64::min) * per_set;
        let regret = value * (lead + Bets::single(span.len(), risk).penalty(bet) + call.problem.rounding);
        let mean = 1.0 - coverage.sets[0] as f64 * per_set;
        let moments = Moments { mean, square: mean, count: span.len() };
        let proof = Proof::new(Claim::Regret(regret), moments);
        Ok(Self { is_seed, sets, last_gain, proof, judging, sentinels, walked })
    }
}
