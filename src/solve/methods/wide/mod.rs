//! Campaigns of many actions. Laps find the plan and bound the optimum, and store no set.
//!
//! Only the paper's algorithms, which ask for one gain after another, get an index of stored sets.

mod gains;
mod layout;
mod pace;
mod part;

use super::contract::{Claim, Look, Method, Proof, Round};
use crate::backend::index::Index;
use crate::backend::source::{Source, Span};
use crate::backend::{Engine, Stoppable};
use crate::solve::estimate::Oracle;
use crate::solve::problem::Problem;
use gains::IndexGains;
use pace::tune;
use part::{Finding, LOOKS, Part, Trial};

/// Beside the index: two ledgers.
const BYTES_PER_SET: u64 = 16;

pub(crate) struct Wide<'a> {
    problem: &'a Problem<'a>,
    /// The stream that is indexed, and its index.
    indexed: Option<(u64, Index)>,
    part: Option<Part>,
    cursor: u32,
    excess: f64,
}

impl<'a> Wide<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>) -> Self {
        Self { problem, indexed: None, part: None, cursor: 0, excess: f64::INFINITY }
    }

    fn explore(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<()> {
        if self.part.is_none() {
            self.part = Some(Part::whole(&engine.context, self.problem)?);
        }
        let part = self.part.as_mut().unwrap();
        let exact = round.failure.is_none();
        while part.pace.sets < if exact { round.choose.len() } else { round.choose.len() / 2 } {
            let sets = part
                .pace
                .sets
                .max(2 * pace::least_lap(&part.layout.table, engine.context.source))
                .min(round.choose.len() - part.pace.sets);
            part.explore(engine, &mut self.cursor, sets, exact)?;
        }
        Ok(())
    }
}

impl Method for Wide<'_> {
    fn oracle<'s>(&'s mut self, engine: &'s mut Engine<'_>, span: &Span) -> Stoppable<Box<dyn Oracle + 's>> {
        self.indexed.take_if(|(stream, index)| *stream != span.stream || index.sets() as u64 > span.len());
        let (_, index) = self.indexed.get_or_insert_with(|| (span.stream, Index::new(self.problem.campaign)));
        engine.worker().forget();
        engine.extend(index, span.stream, span.len(), BYTES_PER_SET)?;
        Ok(Box::new(IndexGains::new(engine, self.problem, index)))
    }

    fn search(&mut self, engine: &mut Engine<'_>, round: &Round) -> Stoppable<Vec<u32>> {
        self.explore(engine, round)?;
        let part = self.part.as_ref().unwrap();
        Ok(part.layout.round(self.problem, &part.state))
    }

    fn certify(&mut self, engine: &mut Engine<'_>, round: &Round, plan: &[u32], look: Look<'_>) -> Stoppable<Proof> {
        self.explore(engine, round)?;
        let part = self.part.as_mut().unwrap();
        let chance = part.finding.map_or(0.5, |finding| finding.moments.mean);
        let trial = Trial {
            reference: plan,
            sets: round.judge.len(),
            exact: round.failure.is_none(),
            risk: round.risk,
            chance,
        };
        let proof = |finding: &Finding, floor| Proof {
            claim: Claim::Regret(finding.regret),
            floor,
            behind: 0.0,
            moments: finding.moments,
            interval_risk: Some(round.risk / LOOKS as f64),
        };
        let finding = part.try_against(engine, self.problem, &mut self.cursor, &trial, |finding| {
            look(proof(finding, 0.0)) && !trial.exact
        })?;
        let excess = finding.regret - finding.slack;
        let floor = (excess - 2.5 * (self.excess - excess).max(0.0)).max(0.0);
        self.excess = excess;
        if tune("TRACE", 0.0) > 0.0 {
            let profit = self.problem.value * finding.moments.mean - self.problem.cost(plan);
            eprintln!(
                "{:8.1}n {:5} laps  profit {profit:.1} bound {:.1} slack {:.1} gap {:.3}% open {} walked {:.2} t {:.2}",
                part.pace.sets as f64 / self.problem.campaign.node_count() as f64,
                part.pace.laps,
                profit + finding.regret,
                finding.slack,
                100.0 * finding.regret / profit,
                part.layout.open.len(),
                engine.context.tally.members as f64 / engine.context.tally.sets as f64,
                engine.context.tally.sample_seconds
            );
        }
        Ok(proof(&finding, if part.pace.laps < 200 { 0.0 } else { floor }))
    }

    fn sizes(&self, source: &Source, first: u64, most: u64) -> (u64, u64) {
        let (nodes, actions) = (self.problem.campaign.node_count() as u64, self.problem.actions() as u64);
        let useful = first.max(8 * actions / source.typical_size) as f64;
        let first = nodes as f64 * (useful / nodes as f64).log2().round().exp2();
        (first.ceil() as u64, (8 * most).max(256 * actions))
    }
}
