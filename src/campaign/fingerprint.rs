//! A hash of all that a campaign states, which keys the sets of its solve.

use super::constraints::CHUNK;
use super::limits::StatedLimit;
use super::{Campaign, Values};
use rayon::prelude::*;

/// A hash of words in their order.
pub(crate) fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    words.into_iter().chain([0]).fold(1, mix)
}

/// A hash of `count` words, on all threads.
fn hash_all(count: usize, word: impl Fn(usize) -> u64 + Sync) -> u64 {
    let placed = (0..count).into_par_iter().with_min_len(CHUNK).map(|place| hash([place as u64, word(place)]));
    placed.reduce(|| 0, u64::wrapping_add)
}

impl Values {
    fn fingerprint(&self) -> u64 {
        match self {
            Self::Equal(value) => value.to_bits(),
            Self::Each(values) => hash_all(values.len(), |node| values[node].to_bits()),
        }
    }
}

impl Campaign {
    /// Names are left out, and so is the budget, for which a solve may have another.
    pub(crate) fn fingerprint(&self) -> u64 {
        let of_action = |action: usize| {
            let (reach, least) = (self.reach(action), self.min_units.get(action).copied().unwrap_or(0));
            let rates = reach.nodes.iter().zip(reach.rates).flat_map(|(&node, rate)| [node.into(), rate.to_bits()]);
            let (cost, class) = (self.unit_costs[action].to_bits(), self.limits.class_of(action) as u64);
            hash([least.into(), self.max_units[action].into(), cost, class].into_iter().chain(rates))
        };
        let of_limit = |StatedLimit { measure, max, each_node, .. }: &StatedLimit| {
            hash([*measure as u64, max.fingerprint(), u64::from(*each_node)])
        };
        let is_won = self.already_won().unwrap_or_default();
        hash([
            hash_all(self.action_count(), of_action),
            hash(self.groups.iter().flat_map(|group| [group.first as u64, hash(group.response.words())])),
            hash(self.limits.list.iter().map(of_limit)),
            hash(self.limits.classes.iter().map(|limits| hash(limits.iter().map(|&limit| limit.into())))),
            self.values.fingerprint(),
            self.baselines.as_ref().map_or(0, Values::fingerprint),
            hash_all(is_won.len(), |node| is_won[node].into()),
        ])
    }
}

#[cfg(test)]
mod tests {
    use crate::{Campaign, Graph, Measure, Response};
    use std::collections::HashSet;

    #[test]
    fn whatever_narrows_a_campaign_changes_its_fingerprint() {
        let graph = Graph::from_arcs(2, [(0, 1)]).unwrap();
        let with = |response: Response| {
            let mut campaign = Campaign::new(&graph);
            campaign.add_action_per_node("gift", |_| 1.0, &response, |_| 0.5).map(|()| campaign).unwrap()
        };
        let changes: [fn(&mut Campaign) -> crate::Result<()>; 10] = [
            |_| Ok(()),
            |campaign| campaign.set_min_units(vec![1, 0]),
            |campaign| campaign.set_min_units(vec![0, 1]),
            |campaign| campaign.add_limit_per_node("own", Measure::Units, |node| node.into(), 0..2),
            |campaign| campaign.add_limit_per_node("own", Measure::Units, |node| (1 - node).into(), 0..2),
            |campaign| campaign.add_limit("shared", Measure::Units, 1.0, 0..1),
            |campaign| campaign.add_limit("shared", Measure::Units, 1.0, 1..2),
            |campaign| campaign.set_values(vec![0.0, 2.0]),
            |campaign| campaign.set_values(vec![2.0, 0.0]),
            |campaign| campaign.set_already_won(vec![true, false]),
        ];
        let responses = [Response::decay(2, 1.0), Response::decay(2, 0.5)]
            .into_iter()
            .chain([Response::curve(vec![0.5, 1.0]), Response::curve(vec![0.6, 1.0])]);
        let mut seen = HashSet::new();
        for response in responses.flatten() {
            for change in changes {
                let mut campaign = with(response.clone());
                change(&mut campaign).unwrap();
                assert!(seen.insert(campaign.fingerprint()));
            }
        }
        assert_eq!(seen.len(), 40);
    }
}
