//! What `sweep` does with its flags.

use crate::cli::console::Console;
use crate::cli::destination;
use crate::cli::flags::Sweep;
use crate::cli::values::Series;
use crate::{Solver, SweepReport};
use anyhow::Result;

pub fn sweep(flags: &Sweep, console: &Console) -> Result<()> {
    let mut options = flags.search.apply(flags.sample.options(&flags.device, false, console.observer())?)?;
    options.cost_factor = flags.cost_factor;
    let input = flags.input.open()?;
    destination::check(&destination::outputs(&flags.out, &flags.report), &input.files())?;
    let (problem, graph) = input.load_with_graph(console)?;
    console.begin("sweeping");
    options.interrupt = Some(console.catch_interrupt());
    let [budgets, influences] =
        [&flags.budgets, &flags.influences].map(|values| values.as_ref().map_or(&[][..], |Series(values)| values));
    let sweep = Solver::new(&problem.diffusion).sweep(&graph, &problem.campaign, budgets, influences, &options)?;
    let report = SweepReport::new(&problem.diffusion, &problem.campaign, &sweep, &options).about(&problem.setting);
    // A failure of one output must not cost the others.
    let saved = flags.out.as_ref().map_or(Ok(()), |path| report.save_runs(path));
    let reported = flags.report.as_ref().map_or(Ok(()), |path| report.save_page(path));
    let printed = console.print(&report);
    saved.and(reported)?;
    printed
}
