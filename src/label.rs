//! The names that choices go by.

use serde::Serialize;

/// The name that an enum's variant has in JSON and on the command line.
pub(crate) fn label(variant: impl Serialize) -> String {
    serde_json::to_value(variant).ok().and_then(|name| name.as_str().map(String::from)).unwrap_or_default()
}
