//! The library's messages in the words of the command line.
//!
//! The library names a setting as `` `weights` `` and a choice as `` `weights = file` ``. Here they become
//! `--weights` and `--weights file`.

/// The settings whose flag has the same name, with `-` for `_`.
const SETTINGS: &[&str] = &[
    "adapter",
    "algorithm",
    "backend",
    "campaigns",
    "columns",
    "count",
    "date_order",
    "delta",
    "encoding",
    "end",
    "eps",
    "eps1",
    "eps2",
    "eps3",
    "estimator",
    "features",
    "format",
    "gamma",
    "hops",
    "horizon",
    "influence",
    "influences",
    "log_columns",
    "log_sheet",
    "memory_limit",
    "model",
    "nodes",
    "outcomes",
    "precision",
    "samples",
    "schedule",
    "seed",
    "sends",
    "sheet",
    "simulations",
    "threads",
    "time_format",
    "weights",
    "where",
    "window",
];

/// The choices that have a flag of their own.
const SWITCHES: &[(&str, &str)] = &[
    ("directed = true", "--directed"),
    ("directed = false", "--undirected"),
    ("header = true", "--header"),
    ("header = false", "--no-header"),
    ("reverse = true", "--reverse"),
];

/// `message` with a flag in place of each setting that it names.
pub fn with_flags(message: &str) -> String {
    let (mut worded, mut rest) = (String::new(), message);
    while let Some((before, after)) = rest.split_once('`') {
        worded.push_str(before);
        let (text, tail) = after
            .split_once('`')
            .and_then(|(quoted, tail)| Some((flag_for(quoted)?, tail)))
            .unwrap_or_else(|| ("`".into(), after));
        worded.push_str(&text);
        rest = tail;
    }
    worded + rest
}

fn flag_for(quoted: &str) -> Option<String> {
    if let Some((_, flag)) = SWITCHES.iter().find(|(choice, _)| *choice == quoted) {
        return Some((*flag).into());
    }
    let setting = quoted.split_once(" = ").map_or(quoted, |(setting, _)| setting);
    let value = quoted[setting.len()..].replacen(" = ", " ", 1);
    SETTINGS.contains(&setting).then(|| format!("--{}{value}", setting.replace('_', "-")))
}

#[cfg(test)]
mod tests {
    use super::with_flags;

    #[test]
    fn settings_become_flags_and_other_quotes_stay() {
        assert_eq!(
            with_flags("id \"a`b\": pass `header = false` or `weights = file`, raise `memory_limit`, see `Triggers`"),
            "id \"a`b\": pass --no-header or --weights file, raise --memory-limit, see `Triggers`"
        );
    }
}
