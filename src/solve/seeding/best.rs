//! The best seeds: an opening round, then as many rounds as it takes of a campaign with a seed for each candidate.

use super::choice::Choice;
use super::opening::Opening;
use super::sample::{Drawing, Sample};
use super::{Seeds, Spread, certain, marked};
use crate::backend::Workspace;
use crate::solve::call::{Call, stop_of};
use crate::solve::policy;
use crate::solve::problem::Problem;
use crate::solve::proof::confidence::round_risk;
use crate::solve::proof::interval::Estimate;
use crate::solve::roles::{Chosen, Handover};
use crate::solve::rounds::{GRACE, Judged, Rounds, schedule};
use crate::solve::stream::Stream;
use crate::solve::{Method, Options, Schedule, Solution};
use crate::{Campaign, Result};
use std::sync::Arc;

/// Seeds are ranked on as many sets as gave their interval, but on no more than about this many members.
const RANKING_MEMBERS: u64 = 1 << 21;

/// Or on this part of the worlds that they were chosen on, or as many if that is more.
const RANKING_PART: u64 = 8;

/// The first epoch after the opening has at most this many times the sets that judged it.
const JUDGED_GROWTH: u64 = 3;

/// There must be at least `count` candidates. The `given` seeds are baselines of 1, so the others count for what they add.
pub(super) fn find(
    workspace: &mut Workspace,
    (is_candidate, given): (&[bool], Vec<u32>),
    count: usize,
    options: &Options,
) -> Result<Seeds> {
    let nodes = is_candidate.len();
    // The opening needs only to know which nodes are in reach. A run that goes on has the same roots.
    let mut blank = Campaign::numbered(nodes);
    if !given.is_empty() {
        blank.set_baselines(marked(nodes, &given)?.into_iter().map(f64::from).collect())?;
    }
    let mut outline = blank.clone();
    outline.add_action(
        "seeds",
        0.0,
        &certain(),
        (0..).zip(is_candidate).filter(|pair| *pair.1).map(|pair| (pair.0, 1.0)),
    )?;
    let mut outline = Problem::new(workspace.diffusion(), &outline, 1.0);
    outline.constraints.limit_units(count);
    let (mut campaign, mut problem);
    let mut call = Call::solving(workspace, &outline, options)?;
    let (opening, judged) = open(&mut call, is_candidate, count)?.unzip();
    let drawn = opening.as_ref().map(|Opening { choice, .. }| (choice.drawing.clone(), choice.count));
    let (judged, judging, methods) = match (judged, opening) {
        (Some(judged), Some(opening)) if judged.certificate.met => {
            (judged, Some(opening.judging), vec![Method::Greedy])
        }
        (judged, opening) => {
            campaign = blank;
            campaign.add_action_per_node("seed", |_| 0.0, &certain(), |node| is_candidate[node as usize].into())?;
            problem = Problem::new(&call.engine.context.source.diffusion, &campaign, 1.0);
            problem.constraints.limit_units(count);
            call.problem = &problem;
            let mut rounds = go_on(call, judged.zip(opening));
            let judged = schedule::follow(&mut rounds)?;
            call = rounds.call;
            (judged, None, rounds.methods)
        }
    };

    // A seed that adds nothing on the sample was left out. More seeds never influence fewer, nor more than the best.
    let judged_on = judged.sets().max(judged.estimate.moments.count);
    let Judged { chosen, mut estimate, certificate, .. } = judged;
    let mut is_seed: Vec<_> = chosen.plan.iter().map(|&units| units > 0).collect();
    let missing = count - is_seed.iter().filter(|&&is_seed| is_seed).count();
    let spare = is_seed.iter_mut().zip(is_candidate).filter(|(is_seed, is_candidate)| !**is_seed && **is_candidate);
    spare.take(missing).for_each(|(is_seed, _)| *is_seed = true);
    if missing > 0 {
        estimate.high = outline.value.min(estimate.high + certificate.regret);
    }

    call.engine.context.watch.task = "ranking the seeds".into();
    let drawn = drawn.filter(|(drawing, _)| drawing.sentinels.iter().all(|&node| is_seed[node as usize]));
    let (mut drawing, chosen_on) = drawn.unwrap_or_else(|| (Drawing::whole_sets(&call), 0));
    let mut sample = judging.filter(|_| !drawing.by_worlds).unwrap_or_else(|| Sample::new(Stream::Ranking));
    while sample.count == 0 {
        let size = match drawing.by_worlds {
            true => chosen_on.min(RANKING_PART.max(chosen_on / RANKING_PART)),
            false => judged_on.clamp(1, (RANKING_MEMBERS / drawing.walked).max(32)),
        };
        call.unstoppably(|call| sample.grow(call, &mut drawing, size))?;
    }
    let (seeds, gains) = ranked(&sample, is_seed, &drawing.sentinels, count);
    call.problem = &outline;
    let cut_short = Some(certificate.stopped_by).filter(|stop| stop.is_limit());
    let solution = Solution { cut_short, ..call.finish(vec![1], estimate, None)? };
    let (spread_given, spread) = (solution.revenue_baseline, Spread::of(seeds, solution));
    let total: f64 = gains.iter().copied().map(f64::from).sum();
    let share = |gain: u32| if total > 0.0 { f64::from(gain) / total } else { 1.0 / count as f64 };
    let gains = gains.into_iter().map(|gain| share(gain) * spread.mean).collect();
    Ok(Seeds { gains, spread, given, spread_given, certificate, methods })
}

/// The seeds in greedy's order, with the sets that each adds. The sentinels come first, and share the sets that they stop.
fn ranked(sample: &Sample, mut is_seed: Vec<bool>, sentinels: &[u32], count: usize) -> (Vec<u32>, Vec<u32>) {
    sentinels.iter().for_each(|&node| is_seed[node as usize] = false);
    let first = sentinels.iter().map(|&node| (node, (sample.covered / sentinels.len() as u64) as u32));
    first.chain(sample.greedy(&is_seed, count - sentinels.len())).unzip()
}

/// Round 0 of an adaptive run, unless a limit halts it.
fn open(call: &mut Call<'_>, is_candidate: &[bool], count: usize) -> Result<Option<(Opening, Judged)>> {
    let (problem, options) = (call.problem, call.options);
    if options.schedule != Schedule::Adaptive {
        return Ok(None);
    }
    let risk = round_risk(1.0 - options.confidence, 0);
    let before = call.engine.context.watch.extend_grace(GRACE);
    let mut best = None;
    let outcome = Choice::make(call, is_candidate, count).and_then(|choice| {
        Opening::judge(call, is_candidate, choice, risk, |choice, proof| {
            let chosen = Chosen::from(Vec::from_iter(choice.is_seed.iter().map(|&is_seed| u32::from(is_seed))));
            let estimate = Estimate::new(problem, &[1], proof.moments, risk / proof.looks as f64);
            let judged = Judged::new(problem, options, Arc::new(chosen), 0.0, proof, estimate);
            judged.offer(options, &mut best, 0, true);
            judged.certificate.met
        })
    });
    call.engine.context.watch.grace = before;
    outcome.map(|opening| best.map(|judged| (opening, judged))).or_else(|halt| stop_of(halt).map(|_| None))
}

/// The rounds after the opening, which start from its seeds.
fn go_on<'a>(call: Call<'a>, opened: Option<(Judged, Opening)>) -> Rounds<'a> {
    let fixed_sets = schedule::fixed_sets(&call);
    let Some((judged, Opening { choice, proof, .. })) = opened else {
        return Rounds::new(call, fixed_sets, None);
    };
    let methods = vec![Method::Greedy, policy::first_method(call.problem, &call.engine.context, fixed_sets)];
    let start = Handover::of_plan(call.problem, judged.chosen.plan.clone());
    let start = Handover {
        chosen_on: choice.sets,
        next_sets: choice.sets.min(JUDGED_GROWTH * proof.moments.count),
        chance: proof.moments.mean,
        multipliers: vec![choice.last_gain],
        ..start
    };
    Rounds::with_methods(call, methods, Some(start)).after_first(judged)
}
