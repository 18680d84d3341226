//! The certificate in plain words.

use super::number::{percent, proven_percent, upper_bound};
use crate::{Certificate, Options, Stop};

/// What is proven about a plan. The first sentence stands on its own. `within` is as ` within the budget`, or empty.
pub(super) fn proof(certificate: &Certificate, plan_is_empty: bool, within: &str) -> Vec<String> {
    let confidence = format!("at {} confidence", percent(certificate.confidence));
    let regret = upper_bound(certificate.regret);
    match (plan_is_empty, certificate.regret == 0.0) {
        (true, true) => vec![format!("Nothing pays{within}: the best plan is to spend nothing, {confidence}.")],
        (true, false) => vec![
            "This plan spends nothing, and is not proven to be the best.".into(),
            format!("The best plan{within} earns at most {regret}, {confidence}."),
        ],
        (false, true) => vec![format!("This plan is the best possible{within}, {confidence}.")],
        (false, false) if certificate.ratio > 0.0 => {
            let share = proven_percent(certificate.ratio);
            vec![
                format!("This plan earns at least {share} of the best possible{within}, {confidence}."),
                format!("The best plan earns at most {regret} more."),
            ]
        }
        (false, false) => vec![
            "This plan is not proven to make a profit.".into(),
            format!("The best plan{within} earns at most {regret} more, {confidence}."),
        ],
    }
}

/// Why the run ended and what to do about it. Empty when it ended as asked.
pub(super) fn shortfall(certificate: &Certificate, options: &Options) -> Vec<String> {
    if certificate.met {
        return vec![];
    }
    let missed = if certificate.ratio < 1.0 - options.gap {
        format!("The gap of {}", percent(options.gap))
    } else {
        format!("The precision of {}", percent(options.precision))
    };
    let (cause, cure) = explain(certificate.stopped_by);
    vec![format!("{missed} was not reached: {cause}."), format!("{cure}.")]
}

/// The cause of a stop, and its cure.
pub(super) fn explain(stop: Stop) -> (&'static str, &'static str) {
    match stop {
        Stop::Gap | Stop::Samples => ("the fixed sample was used up", "Raise --samples, or leave it out"),
        Stop::Algorithm => {
            ("this algorithm's plan falls short of the best", "Use --algorithm certified, on the adaptive schedule")
        }
        Stop::LooseBound => (
            "the bound on the optimum is loose, and more samples would not help",
            "The plan may well be better than proven; a wider --gap ends sooner",
        ),
        Stop::NearZero => (
            "the best profit is too near 0 to prove a share of it",
            "Judge the plan by the amount above, not by a share",
        ),
        Stop::SampleLimit => {
            ("the sample reached its largest size", "Give a --time-limit to sample on, or widen --gap or --precision")
        }
        Stop::TimeLimit => ("the time limit passed", "Raise --time-limit for tighter bounds"),
        Stop::MemoryLimit => ("a larger sample would pass the memory limit", "Raise --memory-limit for tighter bounds"),
        Stop::Interrupt => ("the run was interrupted", "Let it run longer for tighter bounds"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn certificate(regret: f64, ratio: f64) -> Certificate {
        Certificate { confidence: 0.99, regret, ratio, met: false, stopped_by: Stop::TimeLimit }
    }

    #[test]
    fn the_words_claim_no_more_than_the_numbers() {
        let words = |regret, ratio, empty| proof(&certificate(regret, ratio), empty, "").join(" ");
        assert_eq!(
            words(0.2001, 0.98999, false),
            "This plan earns at least 98.9% of the best possible, at 99% confidence. The best plan earns at most 0.201 more."
        );
        assert!(words(0.0, 1.0, true).starts_with("Nothing pays"));
        assert!(!words(1e-9, 0.0, true).contains("Nothing pays"));
        assert!(words(3.0, 0.0, false).contains("not proven"));
    }

    #[test]
    fn a_shortfall_names_the_target_that_was_missed() {
        let words = |ratio| shortfall(&certificate(1.0, ratio), &Options::default()).join(" ");
        assert!(words(0.9).starts_with("The gap of 1% was not reached: the time limit passed."));
        assert!(words(0.999).starts_with("The precision of 1%"));
    }
}
