//! The shared limits as a step keeps to them: by dual coordinate ascent (Hildreth, 1957), on many limits at a time.
//!
//! Limits that have no action in common are a *family*, and move together. A *sweep* takes the families in turn. Each
//! limit tries [`TRIALS`] multipliers, and takes the one at which its actions, moved by the change in their prices, just
//! keep to it. A multiplier of 1 is about where a price begins to matter.

use super::{Actions, TRIALS};
use crate::backend::transpose::Transposed;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// A trial multiplier plus 1 is the last one plus 1, times one of these.
pub(in crate::backend) const TRIAL_FACTORS: [f32; TRIALS] =
    [0.06, 0.25, 0.5, 0.7, 0.85, 0.94, 0.98, 1.0, 1.02, 1.06, 1.18, 1.4, 2.0, 4.0, 16.0, 256.0];

/// About the slots of a part.
const PART_SLOTS: usize = 2048;

/// One limit's multipliers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Multiplier {
    /// The proposal's and the anchor's, and by how much they last rose.
    pub now: [f32; 2],
    pub rise: [f32; 2],
    /// The anchor's running mean.
    pub mean: f32,
}

/// Some actions of one limit: the work of a thread, or of a workgroup.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::backend) struct Part {
    pub limit: u32,
    /// Where they stand in [`Limits::members`].
    pub first: u32,
    pub end: u32,
    /// The number of the limit's parts if this is its first, and else 0.
    pub count: u32,
    /// What the proposal and the anchor may use of the limit.
    pub slack: [f32; 2],
}

pub(crate) struct Limits {
    /// Limit by limit: each action that uses it, and the word of [`Actions::uses`] that says how much.
    pub(in crate::backend) members: Transposed<2>,
    /// Family by family, and limit by limit.
    pub(in crate::backend) parts: Vec<Part>,
    pub(in crate::backend) families: Vec<Range<usize>>,
    count: usize,
}

impl Limits {
    /// `slack` is by limit.
    pub(super) fn of(actions: &Actions, slack: &[[f32; 2]]) -> Self {
        let uses = |action| actions.uses_of(action).map(move |word| (actions.uses[word], [action as u32, word as u32]));
        let users = if slack.is_empty() { 0 } else { actions.count() };
        let (members, mut next_family) = (Transposed::of((users, slack.len()), uses), vec![0u32; users]);
        let mut by_family: Vec<Vec<Part>> = vec![];
        for (limit, &slack) in slack.iter().enumerate() {
            let (own, span) = (members.column(limit), members.span(limit));
            // It comes after the families of all earlier limits that share an action with it.
            let family = own.iter().map(|member| next_family[member[0] as usize]).max().unwrap_or(0);
            let part = Part { limit: limit as u32, first: span.start as u32, end: span.start as u32, count: 0, slack };
            let (mut parts, mut slots) = (vec![], 0);
            let mut last = part;
            for &[action, _] in own {
                if slots >= PART_SLOTS {
                    parts.push(last);
                    (last.first, slots) = (last.end, 0);
                }
                (last.end, slots) = (last.end + 1, slots + actions.slots(action as usize).len());
                next_family[action as usize] = family + 1;
            }
            parts.push(last);
            parts[0].count = parts.len() as u32;
            by_family.resize(by_family.len().max(family as usize + 1), vec![]);
            by_family[family as usize].extend(parts);
        }
        let span = |end: &mut usize, parts: &Vec<Part>| Some(std::mem::replace(end, *end + parts.len())..*end);
        Self {
            members,
            families: by_family.iter().scan(0, span).collect(),
            parts: by_family.concat(),
            count: slack.len(),
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The most by which f32 puts an action's priced cost off, as a part of it: it has a term for each family at the most.
    pub(crate) fn rounding(&self) -> f64 {
        self.families.len() as f64 / f64::from(1 << 21)
    }
}
