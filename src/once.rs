//! Values that are made when first needed.

use std::sync::OnceLock;

/// As [`OnceLock::get_or_init`], but no thread waits while another makes the value. A process that was forked
/// meanwhile would wait for ever.
pub(crate) fn get_or_make<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}
