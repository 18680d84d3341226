//! How sure a campaign is of its weights and its rates. Only the outcomes of a plan depend on that.

use super::Campaign;
use crate::{Error, Result};
use std::ops::Range;

/// A range holds 95% of a normal distribution, which is this many standard deviations on either side.
const DEVIATIONS: f64 = 1.959_963_984_540_054;

/// The 95% range of a log-normal factor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct FactorRange(pub [f64; 2]);

impl FactorRange {
    fn new(key: &str, [low, high]: [f64; 2]) -> Result<Self> {
        if low > 0.0 && low <= 1.0 && (1.0..=1e100).contains(&high) {
            return Ok(Self([low, high]));
        }
        let cure = "give the lowest and the highest factor, above 0 and on either side of 1, such as [0.8, 1.25]";
        Err(Error::input(format!("{key} is [{low}, {high}]"), cure))
    }

    /// The factor that lies this many standard deviations above the median.
    pub(crate) fn at(self, score: f64) -> f64 {
        let [low, high] = self.0.map(f64::ln);
        ((low + high) / 2.0 + score * (high - low) / (2.0 * DEVIATIONS)).exp().min(1e100)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Doubt {
    pub influence: Option<FactorRange>,
    /// Actions that share a factor. No action is in two.
    pub rates: Vec<(Range<usize>, FactorRange)>,
}

impl Doubt {
    pub(crate) fn is_stated(&self) -> bool {
        self.influence.is_some() || !self.rates.is_empty()
    }
}

impl Campaign {
    /// Gives the 95% range of a factor on all weights, such as a [`Fit`](crate::Fit) has in `influence_low` and
    /// `influence_high`.
    ///
    /// The runs of [`Solver::outcomes`](crate::Solver::outcomes) draw that factor log-normally. A chance that it would
    /// take past 1 stops there. Plans, profits and certificates are for the factor 1.
    pub fn set_influence_range(&mut self, range: [f64; 2]) -> Result<()> {
        self.doubt.influence = Some(FactorRange::new("influence_range", range)?);
        Ok(())
    }

    /// The same for one factor on all rates of these actions.
    ///
    /// ```
    /// use profitmax::{Campaign, Diffusion, Graph, Model, Options, Response, Solver, Weights};
    ///
    /// let graph = Graph::from_arcs(10_000, [(0, 1)])?;
    /// let mut campaign = Campaign::new(&graph);
    /// campaign.add_action("ads", 0.0, &Response::decay(1, 1.0)?, (0..10_000).map(|node| (node, 0.1)))?;
    /// campaign.set_rate_range(0..1, [0.5, 2.0])?;
    ///
    /// let mut solver = Solver::new(&Diffusion::new(&graph, Model::IndependentCascade, Weights::Constant(0.0))?);
    /// let outcomes = solver.outcomes(&campaign, &[1], 2000, &Options::default())?;
    /// assert!(outcomes.p5 < 600.0 && outcomes.p95 > 1700.0);
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn set_rate_range(&mut self, actions: Range<usize>, range: [f64; 2]) -> Result<()> {
        self.check_rated(&actions)?;
        self.doubt.rates.retain(|known| known.0 != actions);
        if self.doubt.rates.iter().any(|known| known.0.start < actions.end && actions.start < known.0.end) {
            return Err(Error::input(
                format!("some of the actions {actions:?} have a rate_range already"),
                "give each one",
            ));
        }
        self.doubt.rates.push((actions, FactorRange::new("rate_range", range)?));
        Ok(())
    }

    pub(crate) fn doubt(&self) -> &Doubt {
        &self.doubt
    }
}
