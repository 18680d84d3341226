//! A graphics adapter as users see it, and how a call asks for one.

use crate::{Error, Result};
use serde::Serialize;

/// A graphics adapter and its limits.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// Its place among the [`adapters`](crate::adapters), counted from 1. That tells two cards of one kind apart.
    pub number: usize,
    /// Its name.
    pub name: String,
    /// `vulkan`, `metal` or `dx12`.
    pub api: String,
    /// `discrete`, `integrated`, `virtual`, `software` or `other`.
    pub kind: String,
    /// The driver and its version.
    pub driver: String,
    /// Whether it is a program on the CPU. `auto` never takes one.
    pub software: bool,
    /// The most bytes in one storage binding.
    pub max_binding_bytes: u64,
    /// The most bytes in one buffer.
    pub max_buffer_bytes: u64,
    /// The most storage buffers of one kernel.
    pub max_storage_buffers: u32,
}

impl Adapter {
    /// What a request's name is matched against. The API tells two drivers of one card apart.
    pub(crate) fn full_name(&self) -> String {
        format!("{} ({})", self.name, self.api)
    }

    /// Whether `name` is a part of its name, API or driver, in any letter case.
    pub fn is_named(&self, name: &str) -> bool {
        format!("{} {}", self.full_name(), self.driver).to_lowercase().contains(&name.to_lowercase())
    }

    pub(crate) fn label(&self) -> String {
        format!("{} ({}{})", self.name, self.api, if self.software { ", software adapter" } else { "" })
    }
}

/// Those of all `adapters` that `name` means: the one of that number, or else all that have it in their name.
pub(crate) fn named(adapters: &[Adapter], name: &str) -> Result<Vec<Adapter>> {
    let numbered = adapters.iter().find(|adapter| name.trim().parse() == Ok(adapter.number));
    let is_meant = |adapter: &&Adapter| numbered.map_or(adapter.is_named(name), |numbered| numbered == *adapter);
    match adapters.iter().filter(is_meant).cloned().collect::<Vec<_>>() {
        _ if adapters.is_empty() => {
            Err(Error::input(format!("no adapter is named {name:?}, and this machine has none"), "leave out `adapter`"))
        }
        meant if meant.is_empty() => {
            let all: Vec<_> =
                adapters.iter().map(|adapter| format!("{}. {}", adapter.number, adapter.full_name())).collect();
            Err(Error::input(
                format!("no adapter is named {name:?}"),
                format!("give the number, or a part of the name, of one of: {}", all.join(", ")),
            ))
        }
        meant => Ok(meant),
    }
}

/// One comparison of an adapter's kernels with the CPU.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Check {
    pub name: &'static str,
    /// What went wrong, if anything did.
    pub error: Option<String>,
    pub seconds: f64,
}

/// Which adapter a call wants.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Request {
    /// Its number, or a part of its name in any letter case.
    pub name: Option<String>,
    /// Whether the caller has set the limit on memory, which then holds for a card's own memory too.
    pub has_memory_limit: bool,
    /// Lets a software adapter enter the race of `auto` at once, with its speed multiplied by this. For tests.
    pub head_start: Option<f64>,
    #[cfg(all(test, feature = "gpu"))]
    pub rig: super::gpu::tests::Rig,
}

impl Request {
    pub(crate) fn named(name: Option<String>) -> Self {
        Self { name, ..Self::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_tells_two_cards_of_one_kind_apart() {
        let card = |number| Adapter {
            number,
            name: "Card 4092".into(),
            api: "vulkan".into(),
            kind: "discrete".into(),
            driver: "1.2".into(),
            software: false,
            max_binding_bytes: 1 << 31,
            max_buffer_bytes: 1 << 31,
            max_storage_buffers: 8,
        };
        let cards = [card(1), card(2)];
        let numbers = |name| named(&cards, name).map(|cards| cards.iter().map(|card| card.number).collect::<Vec<_>>());
        assert_eq!(["1", "2", "4092", "CARD"].map(|name| numbers(name).unwrap()), [&[1][..], &[2], &[1, 2], &[1, 2]]);
        assert!(numbers("3").unwrap_err().to_string().contains("2. Card 4092 (vulkan)"));
    }
}
