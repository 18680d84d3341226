//! Outside causes and shared taste: the rate μ(t) · s · (a + Σ h) at which a node adopts without word of mouth or offers.
//!
//! μ is the campaign's step function, s the node's propensity, and h the taste that it shares with each in-neighbour
//! that has adopted. h is the source's factor times the target's. a is 1 but in [audiences](super::audiences).

use super::audiences::Audiences;
use super::causes::Credits;
use super::covariate::Covariates;
use super::factor::Factor;
use super::history::Member;
use super::layout::{Layout, Side};
use super::random::Random;
use super::rows::{listed, summed, update};
use super::series::chance;

/// The prior's median for h.
const PRIOR_TASTE: f64 = 0.1;

/// A step keeps this much of an adoption, so that its rate can recover.
const LEAST_COUNT: f64 = 1e-3;

/// s and the two factors of h for each node, and a.
#[derive(Clone, Copy)]
pub(super) struct Traits<'a> {
    pub propensities: &'a [f32],
    pub taste_sources: &'a [f32],
    pub taste_targets: &'a [f32],
    pub audiences: &'a Audiences,
}

/// Who is at risk of adopting from outside causes, over the course of each campaign.
pub(super) struct RiskSets {
    /// Σ s over all nodes.
    start: f64,
    /// What each adoption adds to Σ s · (a + Σ h) over the nodes that have not adopted.
    changes: Vec<f32>,
    /// s times the target's factor of h, for each node.
    receptions: Vec<f32>,
    /// The sum of those over each node's out-neighbours.
    reaches: Vec<f32>,
}

impl Traits<'_> {
    /// s · a and s · Σ h for the node of each adoption, at its time.
    pub fn at_adoptions(self, layout: &Layout) -> Vec<[f32; 2]> {
        let tastes = layout.earlier_sources.sums(|_, source| self.taste_sources[source as usize]);
        let mut adopters = listed(tastes.len(), |adoption| {
            let node = layout.history.nodes[adoption] as usize;
            [self.propensities[node], self.propensities[node] * self.taste_targets[node] * tastes[adoption]]
        });
        for (member, excess) in self.audiences.excesses(&layout.history) {
            member.adoption.inspect(|&adoption| adopters[adoption as usize][0] *= 1.0 + excess);
        }
        adopters
    }

    /// `adopters` is [`Self::at_adoptions`].
    pub fn risk_sets(self, layout: &Layout, adopters: &[[f32; 2]]) -> RiskSets {
        let receptions = listed(layout.node_count(), |node| self.propensities[node] * self.taste_targets[node]);
        let reaches = neighbour_sums(&layout.outward, &receptions);
        let mut changes = layout.earlier_targets.sums(|_, target| receptions[target as usize]);
        update(&mut changes, |adoption, change| {
            let (node, [own, taste]) = (layout.history.nodes[adoption] as usize, adopters[adoption]);
            *change = self.taste_sources[node] * (reaches[node] - *change) - own - taste;
        });
        for (member, excess) in self.audiences.excesses(&layout.history) {
            changes[member.since as usize] += excess * self.propensities[member.node as usize];
        }
        let start = summed(layout.node_count(), |node| self.propensities[node].into());
        RiskSets { start, changes, receptions, reaches }
    }
}

impl RiskSets {
    /// μ at each adoption, by one EM step from the `share` of each that is due to outside causes or taste.
    ///
    /// The integral of the whole outside rate then equals the sum of the shares, which is the second result.
    pub fn fit_rates(&self, layout: &Layout, share: impl Fn(usize) -> f64) -> (Vec<f64>, f64) {
        let (times, mut rates, mut integral) = (&layout.history.times, vec![0.0; layout.history.len()], 0.0);
        // Rounding must leave neither a risk set empty nor a step without length.
        let (least_risk, instant) = (1e-6 * self.start, 1e-15 * layout.history.length);
        for campaign in &layout.history.campaigns {
            let mut at_risk = self.start;
            for step in campaign.steps() {
                let (mut count, mut exposure) = (LEAST_COUNT, 0.0);
                for adoption in step.clone() {
                    at_risk += f64::from(self.changes[adoption - 1]);
                    exposure += at_risk.max(least_risk) * (times[adoption] - times[adoption - 1]).max(instant);
                    count += share(adoption);
                }
                rates[step].fill(count / exposure);
                integral += count;
            }
        }
        (rates, integral)
    }
}

/// The integrals of μ that the exposures of s and h are made of.
pub(super) struct Integrals {
    /// Over all campaigns.
    total: f64,
    /// From each adoption to the end of its campaign.
    remaining: Vec<f32>,
    /// For each node, the sum over its adoptions of what came after them.
    after: Vec<f32>,
    /// For each shared arc, the part of its source's `after` in which its target had adopted too.
    spent: Vec<f32>,
}

impl Integrals {
    /// `rates` has μ at each adoption.
    pub fn new(layout: &Layout, rates: &[f64]) -> Self {
        let history = &layout.history;
        let (mut total, mut remaining, mut after) = (0.0, vec![0.0; history.len()], vec![0.0; layout.node_count()]);
        for campaign in &history.campaigns {
            let mut integral = 0.0;
            for adoption in campaign.adoptions.clone().skip(1).rev() {
                integral += rates[adoption] * (history.times[adoption] - history.times[adoption - 1]);
                remaining[adoption - 1] = integral as f32;
            }
            total += integral;
        }
        history.nodes.iter().zip(&remaining).for_each(|(&node, remaining)| after[node as usize] += remaining);
        let spent = layout.later.sums(|_, adoption| remaining[adoption as usize]);
        Self { total, remaining, after, spent }
    }

    /// ∫ μ from when a member was chosen until it adopts.
    pub fn of_member(&self, member: &Member) -> f32 {
        self.remaining[member.since as usize]
            - member.adoption.map_or(0.0, |adoption| self.remaining[adoption as usize])
    }

    /// What each source's factor of h is multiplied by in the integral of the rate.
    pub fn taste_source_exposures(&self, layout: &Layout, risk: &RiskSets) -> Vec<f32> {
        let whole = listed(layout.node_count(), |node| self.after[node] * risk.reaches[node]);
        self.less_spent(whole, &layout.outward, &risk.receptions)
    }

    /// For each node, ∫ μ · Σ (the source's factor of h): to the campaigns' ends, and only until the node adopts.
    pub fn tastes(&self, layout: &Layout, taste_sources: &[f32]) -> (Vec<f32>, Vec<f32>) {
        let sent = listed(layout.node_count(), |node| taste_sources[node] * self.after[node]);
        let whole = neighbour_sums(&layout.inward, &sent);
        (whole.clone(), self.less_spent(whole, &layout.inward, taste_sources))
    }

    /// What each node's s is multiplied by in the integral of the rate. `tastes` are those until it adopts.
    pub fn propensity_exposures(&self, layout: &Layout, traits: Traits, tastes: &[f32]) -> Vec<f32> {
        let mut exposures = listed(tastes.len(), |node| {
            (self.total as f32 - self.after[node]).max(0.0) + traits.taste_targets[node] * tastes[node]
        });
        for (member, excess) in traits.audiences.excesses(&layout.history) {
            let exposure = &mut exposures[member.node as usize];
            *exposure = (*exposure + excess * self.of_member(member)).max(0.0);
        }
        exposures
    }

    /// Takes the spent part of each shared arc, times the other end's factor, off the sums of one side.
    fn less_spent(&self, sums: Vec<f32>, side: &Side, others: &[f32]) -> Vec<f32> {
        let mut sums =
            side.shared.add_to(sums, |_, link| -others[link.neighbour as usize] * self.spent[link.shared as usize]);
        update(&mut sums, |_, sum| *sum = sum.max(0.0));
        sums
    }
}

/// The sampler's state.
#[derive(Clone)]
pub(super) struct Outside<'a> {
    propensities: Factor<'a>,
    taste_sources: Factor<'a>,
    taste_targets: Factor<'a>,
    audiences: Audiences,
    /// μ at each adoption, as the others tell it.
    pub rates: Vec<f64>,
    /// [`Traits::at_adoptions`].
    pub adopters: Vec<[f32; 2]>,
    /// What each node's s is multiplied by in its hazard over a whole campaign, on average.
    campaign_exposures: Vec<f32>,
}

impl<'a> Outside<'a> {
    pub fn new(layout: &Layout, Covariates { out_degrees, in_degrees, features }: &'a Covariates) -> Self {
        let mut outside = Self {
            propensities: Factor::with_effects(in_degrees, features, 1.0),
            taste_sources: Factor::new(out_degrees, PRIOR_TASTE),
            taste_targets: Factor::new(in_degrees, 1.0),
            audiences: Audiences::new(&layout.history),
            rates: vec![],
            adopters: vec![],
            campaign_exposures: vec![],
        };
        outside.enter(layout, 1.0);
        outside
    }

    /// Sets μ so that outside causes explain this share of each adoption of a layout.
    pub fn enter(&mut self, layout: &Layout, share: f64) {
        self.adopters = self.traits().at_adoptions(layout);
        self.rates = self.traits().risk_sets(layout, &self.adopters).fit_rates(layout, |_| share).0;
    }

    pub fn traits(&self) -> Traits<'_> {
        Traits {
            propensities: &self.propensities.values,
            taste_sources: &self.taste_sources.values,
            taste_targets: &self.taste_targets.values,
            audiences: &self.audiences,
        }
    }

    /// Takes an EM step for μ, and draws s, h and a given the causes.
    pub fn draw(&mut self, layout: &Layout, credits: &Credits, random: &mut Random) {
        let risk = self.traits().risk_sets(layout, &self.adopters);
        let share = |adoption: usize| 1.0 - f64::from(credits.shares[adoption]);
        self.rates = risk.fit_rates(layout, share).0;
        let integrals = Integrals::new(layout, &self.rates);
        discount_own_shares(layout, &mut self.rates, share);
        self.taste_sources.draw(&credits.taste_sources, &integrals.taste_source_exposures(layout, &risk), random);
        let (mut whole, tastes) = integrals.tastes(layout, &self.taste_sources.values);
        let exposures = listed(tastes.len(), |node| self.propensities.values[node] * tastes[node]);
        self.taste_targets.draw(&credits.taste_targets, &exposures, random);
        let exposure = |member: &Member| self.propensities.values[member.node as usize] * integrals.of_member(member);
        self.audiences.draw(&layout.history, credits, exposure, random);
        let exposures = integrals.propensity_exposures(layout, self.traits(), &tastes);
        self.propensities.draw(&credits.outside, &exposures, random);
        self.adopters = self.traits().at_adoptions(layout);

        // The likelihood takes a campaign's first adoption as given, but that had an outside cause too.
        let campaigns = layout.history.campaigns.len() as f64;
        let (alone, each) = ((integrals.total / campaigns + 1.0 / risk.start) as f32, campaigns.recip() as f32);
        update(&mut whole, |node, taste| *taste = alone + each * self.taste_targets.values[node] * *taste);
        for (member, excess) in self.audiences.excesses(&layout.history) {
            whole[member.node as usize] += each * excess * integrals.remaining[member.since as usize];
        }
        self.campaign_exposures = whole;
    }

    /// Adds each node's chance of adopting without word of mouth or offers in an average campaign.
    pub fn add_baselines(&self, sums: &mut [f32]) {
        update(sums, |node, sum| *sum += chance(self.propensities.values[node] * self.campaign_exposures[node]));
    }

    /// Adds the [`Traits`] of the nodes, in their order. Only products are identified, so each is first put on a fixed scale.
    pub fn add_traits(&self, sums: &mut [Vec<f32>; 3]) {
        let (own, taste) = (self.propensities.scale(), self.taste_targets.scale());
        let scaled =
            [(&self.propensities, 1.0 / own), (&self.taste_sources, taste), (&self.taste_targets, 1.0 / taste)];
        for (sums, (factor, scale)) in sums.iter_mut().zip(scaled) {
            update(sums, |node, sum| *sum += scale as f32 * factor.values[node]);
        }
    }
}

/// Takes each adoption's own share out of μ at that adoption, as if μ were integrated out. A step is fitted to so few
/// adoptions that it would otherwise claim some that are word of mouth. A step of one has nothing else to go by.
fn discount_own_shares(layout: &Layout, rates: &mut [f64], share: impl Fn(usize) -> f64) {
    for step in layout.history.campaigns.iter().flat_map(|campaign| campaign.steps()) {
        let part = (1.0 - 1.0 / step.len() as f64) / (LEAST_COUNT + step.clone().map(&share).sum::<f64>());
        step.for_each(|adoption| rates[adoption] *= 1.0 - part * share(adoption));
    }
}

/// The sum of `values` over each node's neighbours on one side.
fn neighbour_sums(side: &Side, values: &[f32]) -> Vec<f32> {
    let plain = side.plain.sums(|_, neighbour| values[neighbour as usize]);
    side.shared.add_to(plain, |_, link| values[link.neighbour as usize])
}
