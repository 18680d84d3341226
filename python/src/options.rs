//! Choices by name, and the options of a call. Python has checked their types.

use crate::watch::{Watch, refusal, to_python};
use profitmax::{Algorithm, Backend, Estimator, Model, Options, PaperSchedule, ReadOptions, Schedule, Weights};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::time::Duration;

const ALGORITHMS: &[(&str, Algorithm)] = &[
    ("certified", Algorithm::Certified),
    ("dg-ip", Algorithm::PrunedDoubleGreedy),
    ("dg", Algorithm::DoubleGreedy),
    ("greedy", Algorithm::Greedy),
    ("random", Algorithm::Random),
];

const ESTIMATORS: &[(&str, Estimator)] = &[
    ("rr", Estimator::ReverseReachable),
    ("auto", Estimator::ReverseReachable),
    ("monte-carlo", Estimator::MonteCarlo),
];

const BACKENDS: &[(&str, Backend)] = &[("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)];

const MODELS: &[(&str, Model)] = &[("ic", Model::IndependentCascade), ("lt", Model::LinearThreshold)];

const WEIGHTS: &[(&str, Weights)] = &[
    ("wc", Weights::WeightedCascade),
    ("file", Weights::File),
    ("given", Weights::File),
    ("proportional", Weights::Proportional),
    ("trivalency", Weights::Trivalency),
];

fn choose<T: Copy>(setting: &str, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| format!("{:?}", choice.0)).collect();
        refusal(format!("{setting} is {name:?}"), &format!("give one of {}", names.join(", ")))
    })
}

pub fn model(name: &str) -> PyResult<Model> {
    choose("model", name, MODELS)
}

/// A scheme by name, or one probability for all arcs.
pub fn weights(given: &Bound<'_, PyAny>) -> PyResult<Weights> {
    given
        .extract::<String>()
        .map_or_else(|_| given.extract().map(Weights::Constant), |name| choose("weights", &name, WEIGHTS))
}

/// The keywords that were given. None of their values is `None`.
struct Keywords<'a, 'py>(&'a Bound<'py, PyDict>);

impl<'py> Keywords<'_, 'py> {
    fn get<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<T>> {
        self.0.get_item(key)?.map(|value| value.extract().map_err(Into::into)).transpose()
    }

    fn set<T: FromPyObjectOwned<'py>>(&self, key: &str, field: &mut T) -> PyResult<()> {
        self.get(key).map(|value| value.into_iter().for_each(|value| *field = value))
    }

    fn choice<T: Copy + Default>(&self, key: &str, choices: &[(&str, T)]) -> PyResult<T> {
        self.get::<String>(key)?.map_or(Ok(T::default()), |name| choose(key, &name, choices))
    }
}

pub fn of_a_call(given: &Bound<'_, PyDict>, watch: &Watch) -> PyResult<Options> {
    let (given, mut options) = (Keywords(given), Options::default());
    options.algorithm = given.choice("algorithm", ALGORITHMS)?;
    options.estimator = given.choice("estimator", ESTIMATORS)?;
    options.backend = given.choice("backend", BACKENDS)?;
    given.set("simulations", &mut options.simulations)?;
    given.set("cost_factor", &mut options.cost_factor)?;
    given.set("gap", &mut options.gap)?;
    given.set("precision", &mut options.precision)?;
    given.set("confidence", &mut options.confidence)?;
    given.set("memory_limit", &mut options.memory_limit)?;
    given.set("adapter", &mut options.adapter)?;
    given.set("seed", &mut options.seed)?;
    options.time_limit = given.get::<f64>("time_limit")?.map(|seconds| Duration::from_secs_f64(seconds.min(1e9)));
    options.schedule = given.get("samples")?.map_or(Schedule::Adaptive, Schedule::Fixed);
    if given.choice("schedule", &[("adaptive", false), ("paper", true)])? {
        let mut paper = PaperSchedule::default();
        given.set("eps1", &mut paper.eps1)?;
        given.set("eps2", &mut paper.eps2)?;
        given.set("eps3", &mut paper.eps3)?;
        given.set("eps", &mut paper.eps)?;
        given.set("delta", &mut paper.delta)?;
        options.schedule = Schedule::Paper(paper);
    }
    Ok(watched(options, watch))
}

pub fn watched(mut options: Options, watch: &Watch) -> Options {
    options.interrupt = Some(watch.interrupt.clone());
    options.observer = Some(watch.observer());
    options
}

pub fn of_reading(given: &Bound<'_, PyDict>) -> PyResult<ReadOptions> {
    let (given, mut options) = (Keywords(given), ReadOptions::default());
    options.format = given.get::<String>("format")?.map(|name| name.parse()).transpose().map_err(to_python)?;
    given.set("directed", &mut options.directed)?;
    given.set("reverse", &mut options.reverse)?;
    given.set("columns", &mut options.columns)?;
    given.set("header", &mut options.header)?;
    given.set("sheet", &mut options.sheet)?;
    options.weights = given.0.get_item("weights")?.map_or(Ok(Weights::default()), |given| weights(&given))?;
    Ok(options)
}
