//! The ways in which programs and people spell one id.

use super::IdList;
use crate::output::{lacks_guard, unguarded};
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::HashMap;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The ids without the spellings that a program gave them on saving, if they have any.
///
/// They become integers if all are whole numbers, as when NumPy, pandas or R wrote them as floats.
pub(crate) fn respell(ids: &IdList) -> Option<IdList> {
    if ids.iter().all(is_integer) {
        return None;
    }
    ids.iter().map(whole_number).collect::<Option<_>>().or_else(|| unify_letters(ids))
}

/// The ids without their guards against formulas, if they have some, and have one wherever a saved table would.
pub(crate) fn without_guards(ids: &IdList) -> Option<IdList> {
    let are_guarded = ids.iter().any(|id| unguarded(id).is_some()) && !ids.iter().any(lacks_guard);
    are_guarded.then(|| ids.iter().map(|id| unguarded(id).unwrap_or(id)).collect())
}

/// The ids with one spelling for all that look the same, if any has to change.
///
/// An id that is always saved in one way stays so, and keeps its place in the order.
pub(crate) fn unify_letters(ids: &IdList) -> Option<IdList> {
    let mut spellings = HashMap::new();
    for id in ids.iter().filter(|id| canonical(id) != *id) {
        let (usual, own) = (canonical(id), plain_spaces(id));
        spellings
            .entry(usual.clone())
            .and_modify(|known| *known = if *known == own { own.clone() } else { usual })
            .or_insert(own);
    }
    if spellings.is_empty() {
        return None;
    }
    for id in ids.iter() {
        if let Some(spelling) = spellings.get_mut(id) {
            *spelling = id.into();
        }
    }
    Some(ids.iter().map(|id| spellings.get(&canonical(id)).map_or(id, |spelling| spelling)).collect())
}

/// The one form of all texts that stand for `id`: composed letters, plain spaces, and an e-mail address in lower case.
pub(crate) fn canonical(id: &str) -> Cow<'_, str> {
    let is_address = id.split_once('@').is_some_and(|(user, domain)| !user.is_empty() && domain.contains('.'));
    if is_address { caseless(id) } else { composed(id) }
}

/// The one form of all texts that look like `text` but for their letter case.
pub(crate) fn caseless(text: &str) -> Cow<'_, str> {
    let text = composed(text);
    if text.chars().any(char::is_uppercase) { text.to_lowercase().into() } else { text }
}

/// Whether two column names differ only in letter case, spaces, `_` and `-`.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars()
            .filter(|&letter| !letter.is_whitespace() && letter != '_' && letter != '-')
            .flat_map(char::to_lowercase)
    }
    letters(a).eq(letters(b))
}

/// The one form of all texts that look like `text`. macOS may save an accent apart from its letter.
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let text = plain_spaces(text);
    if is_nfc(&text) { text } else { text.nfc().collect() }
}

/// An integer as it stands, or the digits of one that was saved as a float or in groups: `7.0`, `1e+05`, `1,300`.
pub(crate) fn whole_number(id: &str) -> Option<Cow<'_, str>> {
    if is_integer(id) {
        return Some(id.into());
    }
    if let Some(mark) = [',', '.', ' ', '\u{a0}', '\u{202f}'].into_iter().find(|&mark| is_grouped(id, mark)) {
        // `1.000` may be 1 or 1000, so it stays text.
        return (mark != '.').then(|| id.replace(mark, "").into());
    }
    // A bare `1e5` is more likely hexadecimal, and floats past 2⁵³ have lost digits.
    let value: f64 = id.parse().ok().filter(|_| id.contains(['.', '+']))?;
    (value.fract() == 0.0 && value.abs() < 2f64.powi(f64::MANTISSA_DIGITS as i32))
        .then(|| (value as i64).to_string().into())
}

/// Whether an id is a number that has lost digits, as `1.23457E+11` has.
///
/// R also writes round numbers with an exponent, so a short one counts only with the six digits that `%g` keeps.
pub(crate) fn looks_rounded(id: &str) -> bool {
    /// From this exponent on, a spreadsheet shows no whole number in full.
    const SPREADSHEET_EXPONENT: usize = 11;
    const SHOWN_DIGITS: usize = 6;
    let Some((mantissa, exponent)) = id.split_once("E+").or_else(|| id.split_once("e+")) else { return false };
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let has_lost = |exponent| digits <= exponent && (exponent >= SPREADSHEET_EXPONENT || digits == SHOWN_DIGITS);
    mantissa.replace(',', ".").parse::<f64>().is_ok() && exponent.parse().is_ok_and(has_lost)
}

/// An id that has lost digits: by its exponent, or because all long ids end in the zeros that a spreadsheet leaves.
pub(crate) fn find_rounded(ids: &IdList) -> Option<&str> {
    /// The digits that a spreadsheet keeps.
    const KEPT_DIGITS: usize = 15;
    /// So many zeros are hardly chance.
    const TELLING_ZEROS: usize = 4;
    let mut long = ids.iter().filter(|id| id.len() > KEPT_DIGITS && is_integer(id));
    let add_zeros = |zeros, id: &str| {
        id[KEPT_DIGITS..].bytes().all(|digit| digit == b'0').then_some(zeros + id.len() - KEPT_DIGITS)
    };
    let is_cut = long.clone().try_fold(0, add_zeros).is_some_and(|zeros| zeros >= TELLING_ZEROS);
    if is_cut { long.next() } else { ids.iter().find(|id| id.contains('+') && looks_rounded(id)) }
}

/// Two of the distinct `ids` that differ only in letter case, the width of letters or a final point.
pub(crate) fn find_twins(ids: &IdList) -> Option<[&str; 2]> {
    fn folded(id: &str) -> impl Iterator<Item = char> {
        id.trim_end_matches('.').nfkc().flat_map(char::to_lowercase)
    }
    if ids.iter().all(|id| id.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) && !id.ends_with('.')) {
        return None;
    }
    let mix = |hash: u64, letter: u64| (hash.rotate_left(5) ^ letter).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = |id: &str| match id.is_ascii() {
        true => id.trim_end_matches('.').bytes().map(|letter| letter.to_ascii_lowercase().into()).fold(0, mix),
        false => folded(id).map(u64::from).fold(0, mix),
    };
    let mut hashes: Vec<_> = (0..ids.len()).into_par_iter().map(|index| (hash(ids.get(index)), index)).collect();
    hashes.par_sort_unstable();
    let pairs = hashes
        .windows(2)
        .filter(|pair| pair[0].0 == pair[1].0)
        .map(|pair| [pair[0].1, pair[1].1].map(|index| ids.get(index)));
    pairs.filter(|[first, second]| folded(first).eq(folded(second))).min()
}

/// An id with plain spaces for its non-breaking ones, which look the same.
fn plain_spaces(id: &str) -> Cow<'_, str> {
    if id.contains('\u{a0}') { id.replace('\u{a0}', " ").into() } else { id.into() }
}

/// Whether `mark` parts digits into thousands.
fn is_grouped(id: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    id.split_once(mark).is_some_and(|(first, rest)| {
        matches!(first.as_bytes(), [b'1'..=b'9', ..])
            && first.len() <= 3
            && is_digits(first)
            && rest.split(mark).all(|group| group.len() == 3 && is_digits(group))
    })
}

pub(super) fn is_integer(id: &str) -> bool {
    let digits = id.strip_prefix(['-', '+']).unwrap_or(id);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}
