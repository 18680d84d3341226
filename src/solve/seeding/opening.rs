//! The first round of `seeds`: greedy on stored sets, and a bound in one pass over fresh ones.
//!
//! It needs no action for each node, whose tables would cost more than all of this. A wide gap ends here.

use super::choice::Choice;
use super::sample::{Drawing, Sample};
use crate::backend::cover::Coverage;
use crate::backend::{Halt, Stoppable};
use crate::solve::call::Call;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::{Bets, Moments};
use crate::solve::proof::paired::{RIVAL_DIFFERENCE, bet_in_advance};
use crate::solve::roles::{Claim, Proof};
use crate::solve::stream::Stream;

/// The bound is taken at up to this many sizes, each twice the last.
const LOOKS: u64 = 6;

/// The first has this part of the sets that the seeds were chosen on, but walks no more than so many members.
const JUDGING_PART: u64 = 3;
const FIRST_MEMBERS: u64 = 1 << 19;

/// The shares of a set with one seed that the bound credits to its members. Each gives a true bound.
const CREDITS: [f64; 3] = [0.0, 0.4, 0.8];

pub(super) struct Opening {
    pub choice: Choice,
    pub proof: Proof,
    /// The sets of the proof.
    pub judging: Sample,
}

impl Opening {
    /// The bounds on the optimum fail with chance `risk` in all. `look` says whether one is enough for the seeds.
    ///
    /// If the first is not, they are chosen again on more of their `sample`. That choice depends on no judging set either.
    pub(super) fn judge(
        call: &mut Call<'_>,
        allowed: &[bool],
        (mut choice, sample): (Choice, Sample),
        risk: f64,
        mut look: impl FnMut(&Choice, Proof) -> bool,
    ) -> Stoppable<Self> {
        let (problem, gap, risk) = (call.problem, call.options.gap, risk / LOOKS as f64);
        let mut drawing = Drawing { by_worlds: false, ..choice.drawing.clone() };
        let (count, mut sample) = (choice.seed_count(), Some(sample));
        let first = choice.sets.div_ceil(JUDGING_PART).min((FIRST_MEMBERS / drawing.walked).max(32));
        // More sets than the choice had are better spent on gradient steps.
        let most = (first << (LOOKS - 1)).min(2 * choice.sets);
        let (mut judging, mut coverage) = (Sample::new(Stream::Opening(1)), Coverage::new(allowed.len()));
        let (mut sets, mut last) = (first, None::<Proof>);
        loop {
            let mut known = judging.blocks.len();
            let mut go_on = |call: &mut Call<'_>| {
                let again = sample.take_if(|_| last.is_some()).map(|sample| choice.again(call, allowed, sample));
                let again = again.transpose()?.flatten();
                call.engine.context.watch.task = format!("certifying on {sets} sets");
                judging.grow(call, &mut drawing, sets).map(|()| again)
            };
            let again = match last {
                None => call.unstoppably(go_on)?,
                Some(proof) => match go_on(call) {
                    Err(Halt::Time | Halt::Interrupt) => return Ok(Self { choice, proof, judging }),
                    outcome => outcome?,
                },
            };
            if let Some(again) = again {
                (choice, coverage, known) = (again, Coverage::new(allowed.len()), 0);
            }
            coverage.add(&judging.blocks[known..], allowed, &choice.is_seed);
            let bet = bet_in_advance(problem, RIVAL_DIFFERENCE * choice.share, sets, risk);
            let given = if drawing.sentinels.is_empty() { judging.covered } else { 0 };
            let (mean, regret) = (
                1.0 - (coverage.sets[0] + given) as f64 / sets as f64,
                regret(problem, &coverage, (count, sets), bet.into(), risk),
            );
            let moments = Moments { mean, square: mean, count: sets };
            let proof = Proof { looks: LOOKS, ..Proof::new(Claim::Regret(regret), moments) };
            // Sampling error falls with the root of the sets, or faster.
            let before = last.map_or(f64::INFINITY, |last| last.regret(0.0));
            let error = ((before - regret) / (2f64.sqrt() - 1.0)).clamp(0.0, regret);
            let at_most = regret - error * (1.0 - (sets as f64 / most as f64).sqrt());
            if look(&choice, proof) || 2 * sets > most || at_most > gap * (problem.value * mean + at_most) {
                return Ok(Self { choice, proof, judging });
            }
            (sets, last) = (2 * sets, Some(proof));
        }
    }
}

/// What any `count` seeds influence beyond those of the `coverage` of so many `sets`, at the most.
fn regret(problem: &Problem<'_>, coverage: &Coverage, (count, sets): (usize, u64), bet: f64, risk: f64) -> f64 {
    let lead = |credit: f64| {
        let weights = [1.0 + bet / 2.0, credit * (1.0 - bet / 2.0)];
        coverage.most_collected(count, weights) - weights[1] * coverage.sets[1] as f64
    };
    let lead = CREDITS.map(lead).into_iter().fold(f64::MAX, f64::min) / sets as f64;
    problem.value * (lead + Bets::single(sets, risk).penalty(bet) + problem.rounding)
}
