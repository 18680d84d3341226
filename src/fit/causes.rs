//! Draws the cause of each adoption. Given the causes, the likelihood is a product of Poisson terms.

use super::delays::BINS;
use super::influence::Influence;
use super::layout::Layout;
use super::offers::{Offer, Prompt};
use super::outside::Outside;
use super::random::{Random, drawn};
use super::rows::listed;
use super::window::{Candidate, Window};
use rand::RngExt;

#[derive(Clone, Copy, Default)]
enum Cause {
    #[default]
    Outside,
    /// The taste that is shared with this in-neighbour.
    Taste(u32),
    Influence(Candidate),
    Offer(Prompt),
}

/// How many adoptions each part of the model has caused.
pub(super) struct Credits {
    /// Word of mouth: by shared arc, by its source, by its target and by the bin of its delay.
    pub arcs: Vec<u32>,
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub delays: [u32; BINS],
    /// Outside causes and taste together, by node.
    pub outside: Vec<u32>,
    /// Taste, by source and by target.
    pub taste_sources: Vec<u32>,
    pub taste_targets: Vec<u32>,
    pub offers: Vec<OfferCredits>,
    /// Whether each adoption had an outside cause, and not taste.
    pub is_own: Vec<bool>,
    /// The chance that word of mouth or an offer caused each adoption.
    pub shares: Vec<f32>,
    /// The expected share of all adoptions that word of mouth caused.
    pub influence_share: f64,
}

/// The adoptions that one offer has caused, by node and by the bin of their delay.
pub(super) struct OfferCredits {
    pub nodes: Vec<u32>,
    pub delays: [u32; BINS],
}

impl Credits {
    pub fn draw(
        layout: &Layout,
        window: &Window,
        outside: &Outside,
        influence: &Influence,
        offers: &[Offer],
        random: &mut Random,
    ) -> Self {
        let (densities, traits) = (window.densities(&influence.delays.shares), outside.traits());
        let rate = |arc: Candidate| f64::from(influence.hazards[arc.shared as usize]) * densities[usize::from(arc.bin)];
        let offer_densities = Vec::from_iter(offers.iter().map(|offer| layout.sends.densities(&offer.delays.shares)));
        // Gathered apart from the branches below, many of these loads are under way at once.
        let outside_rates = listed(layout.contested.len(), |contest| {
            let adoption = layout.contested[contest] as usize;
            outside.adopters[adoption].map(|factor| outside.rates[adoption] * f64::from(factor))
        });
        let causes = drawn(layout.contested.len(), random, |contest, random| {
            let (sources, candidates) = (layout.contenders.row(contest), window.candidates.row(contest));
            let [own, taste] = outside_rates[contest];
            let word_of_mouth: f64 = candidates.iter().copied().map(rate).sum();
            let prompts = layout.prompts.row(contest);
            let prompt_rate = |Prompt { offer, bin }| {
                let node = layout.history.nodes[layout.contested[contest] as usize] as usize;
                f64::from(offers[offer as usize].hazards.values[node]) * offer_densities[offer as usize][bin as usize]
            };
            let prompted: f64 = prompts.iter().copied().map(prompt_rate).sum();
            let total = word_of_mouth + taste + prompted + own;
            let point = total * random.random::<f64>();
            let cause = if point < word_of_mouth {
                Cause::Influence(pick(candidates, rate, point))
            } else if point < word_of_mouth + taste {
                let weight = |source: u32| f64::from(traits.taste_sources[source as usize]);
                let point = (point - word_of_mouth) / taste * sources.iter().copied().map(weight).sum::<f64>();
                Cause::Taste(pick(sources, weight, point))
            } else if point < word_of_mouth + taste + prompted {
                Cause::Offer(pick(prompts, prompt_rate, point - word_of_mouth - taste))
            } else {
                Cause::Outside
            };
            (cause, [word_of_mouth, prompted].map(|rate| (rate / total.max(f64::MIN_POSITIVE)) as f32))
        });
        Self::count(layout, &causes)
    }

    fn count(layout: &Layout, causes: &[(Cause, [f32; 2])]) -> Self {
        let by_node = || vec![0; layout.node_count()];
        let mut credits = Self {
            arcs: vec![0; layout.shared.len()],
            sources: by_node(),
            targets: by_node(),
            delays: [0; BINS],
            outside: layout.explained.clone(),
            taste_sources: by_node(),
            taste_targets: by_node(),
            offers: (0..layout.history.stimuli())
                .map(|_| OfferCredits { nodes: by_node(), delays: [0; BINS] })
                .collect(),
            is_own: vec![true; layout.history.len()],
            shares: vec![0.0; layout.history.len()],
            influence_share: 0.0,
        };
        for (&adoption, &(cause, [word_of_mouth, prompted])) in layout.contested.iter().zip(causes) {
            let node = layout.history.nodes[adoption as usize] as usize;
            credits.shares[adoption as usize] = (word_of_mouth + prompted).min(1.0);
            credits.is_own[adoption as usize] = matches!(cause, Cause::Outside);
            credits.influence_share += f64::from(word_of_mouth);
            match cause {
                Cause::Outside => {}
                Cause::Taste(source) => {
                    credits.taste_sources[source as usize] += 1;
                    credits.taste_targets[node] += 1;
                }
                Cause::Influence(Candidate { shared, bin }) => {
                    credits.arcs[shared as usize] += 1;
                    credits.sources[layout.shared[shared as usize].source as usize] += 1;
                    credits.targets[node] += 1;
                    credits.outside[node] -= 1;
                    credits.delays[usize::from(bin)] += 1;
                }
                Cause::Offer(Prompt { offer, bin }) => {
                    let offer = &mut credits.offers[usize::from(offer)];
                    offer.nodes[node] += 1;
                    offer.delays[usize::from(bin)] += 1;
                    credits.outside[node] -= 1;
                }
            }
        }
        credits.influence_share /= layout.history.len() as f64;
        credits
    }
}

/// The item at which the running sum of the weights passes `point`.
#[inline]
fn pick<T: Copy>(items: &[T], weight: impl Fn(T) -> f64, mut point: f64) -> T {
    let (&last, others) = items.split_last().expect("a cause with a rate has an item");
    let passes = |item: &T| {
        point -= weight(*item);
        point < 0.0
    };
    others.iter().copied().find(passes).unwrap_or(last)
}
