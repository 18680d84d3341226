use super::lines::{Input, is_comment};
use super::{Format, ReadOptions, matrix_market};
use crate::Result;

pub(super) fn format(input: &Input, _name: &str, _options: &ReadOptions) -> Result<Option<Format>> {
    let first = input.head_lines().find(|(_, line)| matrix_market::is_banner(line) || !is_comment(line));
    Ok(first.filter(|(_, line)| matrix_market::is_banner(line)).map(|_| Format::MatrixMarket))
}
