//! The Python package's keywords, read as the flags that they are named after. So both have one set of words and rules.

use super::flags::{self, Command, ModelFlags};
use crate::{Campaign, Diffusion, Error, Graph, Observer, Options, ReadOptions, Result, Triggers, Weights};
use clap::error::{ContextKind, ContextValue, ErrorKind};

/// A flag's name with `_` for `-`, and its value as the command line would have it. A switch has none.
pub type Keyword = (String, Option<String>);

/// The keywords of one call on a network.
pub struct Call {
    command: Command,
    /// The options that they come to.
    pub options: Options,
}

impl Call {
    /// `command` is `solve`, `evaluate`, `seeds` or `spread`.
    pub fn new(command: &str, keywords: &[Keyword], observer: Observer) -> Result<Self> {
        let command = parse(command, keywords)?;
        let options = match &command {
            Command::Solve(flags) => flags.options(observer),
            Command::Evaluate(flags) => flags.options(observer),
            Command::Seeds(flags) => flags.options(observer),
            Command::Spread(flags) => flags.options(observer),
            _ => unreachable!("a network has no such call"),
        }?;
        Ok(Self { command, options })
    }

    /// The simulations that `outcomes` asks for.
    pub fn outcomes(&self) -> Option<u64> {
        match &self.command {
            Command::Solve(flags) => flags.plan.outcomes,
            Command::Evaluate(flags) => flags.plan.outcomes,
            _ => None,
        }
    }

    /// The options to evaluate this plan with.
    pub fn for_plan(mut self, campaign: &Campaign, plan: &[u32]) -> Result<Options> {
        if let Command::Evaluate(flags) = &self.command {
            flags.apply_gamma(&mut self.options, campaign, plan)?;
        }
        Ok(self.options)
    }

    /// The options for each node's chance, under seeds of this spread.
    pub fn for_chances(mut self, spread: f64) -> Options {
        if let Command::Spread(flags) = &self.command {
            self.options.simulations = flags.chance_runs(spread);
        }
        self.options
    }
}

/// The keywords about a graph and its model.
pub struct Network {
    /// How to read the graph.
    pub reading: ReadOptions,
    /// That of its files.
    pub encoding: Option<crate::Encoding>,
    /// `None` for the default.
    pub weights: Option<Weights>,
    model: ModelFlags,
}

impl Network {
    /// Checks the keywords.
    pub fn new(keywords: &[Keyword]) -> Result<Self> {
        let Command::Inspect(flags) = parse("inspect", keywords)? else { unreachable!("the command is inspect") };
        let (reading, model) = (flags.input.graph.options(flags.input.model.scheme()), flags.input.model);
        Ok(Self { reading, encoding: flags.input.graph.encoding, weights: model.weights, model })
    }

    /// Puts the model on `graph`.
    pub fn diffusion(&self, graph: &Graph, triggers: &Triggers) -> Result<Diffusion> {
        self.model.with_triggers(graph, triggers)
    }
}

pub(super) fn parse(command: &str, keywords: &[Keyword]) -> Result<Command> {
    // The caller holds the graph, the plan, the seeds and the log, so any value will do for them here.
    let required = [("evaluate", "--plan=0"), ("seeds", "--count=1"), ("spread", "--from=0"), ("fit", "--log=-")];
    let required = required.into_iter().filter(|flag| flag.0 == command).map(|flag| flag.1);
    let start = ["profitmax", command, "-"].into_iter().chain(required).map(String::from);
    let flags = keywords.iter().map(|(key, value)| match value {
        Some(value) => format!("--{}={value}", key.replace('_', "-")),
        None => format!("--{}", key.replace('_', "-")),
    });
    flags::parse(start.chain(flags).map(Into::into).collect()).map(|cli| cli.command).map_err(|error| refusal(&error))
}

/// Words a usage error as the library's own are.
fn refusal(error: &clap::Error) -> Error {
    let texts = |kind| match error.get(kind) {
        Some(ContextValue::Strings(texts)) => texts.clone(),
        text => Vec::from_iter(text.map(ToString::to_string)),
    };
    let setting = |kind| {
        let flag = texts(kind).first().cloned().unwrap_or_default();
        let name = flag.split([' ', '|']).next().unwrap_or("").trim_start_matches(['<', '-']);
        format!("`{}`", name.replace('-', "_"))
    };
    let key = setting(ContextKind::InvalidArg);
    if error.kind() == ErrorKind::ArgumentConflict {
        return Error::input(format!("{key} cannot be used with {}", setting(ContextKind::PriorArg)), "leave out one");
    }
    let choices: Vec<_> = texts(ContextKind::ValidValue).iter().map(|choice| format!("{choice:?}")).collect();
    let reason = std::error::Error::source(error).map(ToString::to_string);
    let cure = reason.unwrap_or_else(|| format!("give one of {}", choices.join(", ")));
    Error::input(format!("{key} is {:.60}", texts(ContextKind::InvalidValue).concat()), cure)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Arc;

    fn call(command: &str, keywords: &str) -> Result<Options> {
        let keyword = |pair: &str| pair.split_once('=').map(|(key, value)| (key.into(), Some(value.into())));
        Ok(Call::new(command, &Vec::from_iter(keywords.split(' ').filter_map(keyword)), Arc::new(|_| ()))?.options)
    }

    #[test]
    fn keywords_follow_the_rules_of_flags_and_are_named_as_settings() {
        let options = call("seeds", "gap=0.2 memory_limit=2k adapter=1").unwrap();
        assert_eq!((options.precision, options.memory_limit, options.backend), (0.2, Some(2048), crate::Backend::Gpu));
        for (keywords, message) in [
            ("time_limit=-1", "`time_limit` is -1; it is negative; give 0 or more"),
            ("backend=tpu", "`backend` is tpu; give one of \"auto\", \"gpu\", \"cpu\""),
            ("eps=0.2 eps2=0.1", "`eps` cannot be used with `eps2`; leave out one"),
            ("samples=9 eps1=0.1", "`samples` cannot be used with `eps1`; leave out one"),
        ] {
            assert_eq!(call("solve", keywords).unwrap_err().to_string(), message);
        }
    }
}
