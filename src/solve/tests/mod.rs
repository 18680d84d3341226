//! Searches, bounds and estimates against exact answers on tiny graphs.

mod bounds;
mod endings;
mod estimates;
mod search;

use super::general::General;
use super::method::Method;
use super::narrow::Narrow;
use super::problem::Problem;
use super::rounds::Solver;
use super::session::Session;
use super::wide::Wide;
use crate::Options;
use crate::exact::{KINDS, Network, Offer};

/// The methods, each of which can take any campaign.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Way {
    Narrow,
    Wide,
    General,
}

/// A random network and campaign; every third has a budget that binds.
fn instance(seed: u64, units: &[u32]) -> (Network, Offer) {
    let network = Network::random(seed, KINDS[(seed / 2 % 3) as usize]);
    let mut offer = Offer::random(&network.graph, seed, units);
    offer.campaign.set_budget((seed % 3 == 2).then_some(0.7)).unwrap();
    (network, offer)
}

fn with_solver<T>(
    way: Way,
    network: &Network,
    offer: &Offer,
    options: &Options,
    work: impl FnOnce(&mut Solver<'_>) -> T,
) -> T {
    let problem = Problem::new(&offer.campaign, 1.0);
    let method: Box<dyn Method> = match way {
        Way::Narrow => Box::new(Narrow::new(&problem)),
        Way::Wide => Box::new(Wide::new(&problem)),
        Way::General => Box::new(General::new(&problem)),
    };
    work(&mut Solver { session: Session::new(&network.diffusion, &problem, options).unwrap(), method })
}
