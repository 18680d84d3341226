//! Searches, bounds and estimates against exact answers on tiny graphs.

mod bounds;
mod discounts;
mod endings;
mod estimates;
mod lift;
mod limits;
mod optima;
mod ordinary;
mod plans;
mod policy;
mod reuse;
mod search;
mod seeding;
mod what_if;

use super::Method;
use super::problem::Problem;
use super::rounds::{Rounds, schedule};
use crate::Options;
use crate::backend::Workspace;
use crate::exact::{KINDS, Network, Offer};

/// A random network and campaign; every third has a budget that binds.
fn instance(seed: u64, units: &[u32]) -> (Network, Offer) {
    let network = Network::random(seed, KINDS[(seed / 2 % 3) as usize]);
    let mut offer = Offer::random(&network.graph, seed, units);
    offer.campaign.set_budget((seed % 3 == 2).then_some(0.7)).unwrap();
    (network, offer)
}

fn with_rounds<T>(
    kind: Method,
    network: &Network,
    offer: &Offer,
    options: &Options,
    work: impl FnOnce(&mut Rounds<'_>) -> T,
) -> T {
    let problem = Problem::new(&network.diffusion, &offer.campaign, 1.0);
    let mut workspace = Workspace::new(&network.diffusion);
    let Rounds { call, search, .. } = schedule::set_up(&mut workspace, &problem, options, None).unwrap();
    let mut rounds = Rounds::with_methods(call, vec![kind], None);
    rounds.search = search;
    work(&mut rounds)
}
