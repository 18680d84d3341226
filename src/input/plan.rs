//! Saved plans, as JSON or as a table, matched to a campaign by action name.

use super::source::label;
use super::table::{Row, Table};
use super::text::{FileText, is_space, nearest, quote, read_error, trim};
use crate::{Campaign, Error, Result};
use serde::Deserialize;
use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{BufReader, Read};
use std::path::Path;

/// Reads the units of each action of `campaign` from a saved plan. An action that the file omits gets 0.
///
/// The file is the JSON of `profitmax solve`, or a table with the columns `action` and `units`.
pub fn read_plan(path: &Path, campaign: &Campaign) -> Result<Vec<u32>> {
    read_either(path, campaign).map_err(|error| error.in_file(label(path)))
}

fn read_either(path: &Path, campaign: &Campaign) -> Result<Vec<u32>> {
    let (mut text, mut head) = (FileText::open(path)?, vec![]);
    text.by_ref().take(4096).read_to_end(&mut head).map_err(read_error)?;
    let is_json = String::from_utf8_lossy(&head).trim_start_matches(is_space).starts_with('{');
    let text = head.as_slice().chain(text);
    let mut plan = Plan { campaign, units: vec![None; campaign.names().len()] };
    if is_json { plan.read_json(text) } else { plan.read_table(text) }?;
    Ok(plan.units.into_iter().map(Option::unwrap_or_default).collect())
}

/// The fields of a result that make the plan.
#[derive(Deserialize)]
struct Saved {
    actions: Vec<String>,
    plan: Vec<f64>,
}

struct Plan<'a> {
    campaign: &'a Campaign,
    /// `None` for an action that the file has not listed yet.
    units: Vec<Option<u32>>,
}

impl Plan<'_> {
    fn read_json(&mut self, text: impl Read) -> Result<()> {
        const CURE: &str = "give the output of `solve --json`, with its lists \"actions\" and \"plan\"";
        let saved: Saved = serde_json::from_reader(BufReader::new(text)).map_err(|error| {
            if error.is_io() {
                return read_error(error.into());
            }
            let message = error.to_string();
            let message = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
            Error::input(format!("the JSON is not a plan: {message}"), CURE).at_line(error.line() as u64)
        })?;
        if saved.actions.len() != saved.plan.len() {
            let cause =
                format!("\"actions\" has {} entries but \"plan\" has {}", saved.actions.len(), saved.plan.len());
            return Err(Error::input(cause, CURE));
        }
        let index = Index::new(self.campaign, Cow::Borrowed);
        for (name, units) in saved.actions.iter().zip(saved.plan) {
            self.set(index.find(name)?, units)?;
        }
        Ok(())
    }

    fn read_table(&mut self, text: impl Read) -> Result<()> {
        let mut table = Table::new(text, &["action", "units"])?;
        let header = table.take_header()?;
        let (action, units) = (header.column("action")?, header.column("units")?);
        let (index, mut row) = (Index::new(self.campaign, cell_of), Row::default());
        // `#radio,2` is a row put out of use if the campaign has `radio`, and else one for `#radio`.
        let is_data = |cell: &str| index.has(cell) || !(cell.len() == 1 || cell.contains(' ') || index.has(&cell[1..]));
        while table.read_row_keeping(&mut row, is_data)? {
            let (name, units) = (row.get(action), table.number(&row, units)?);
            // Some spreadsheets drop the apostrophe that keeps a name from being a formula.
            let name = if index.has(name) { name.into() } else { cell_of(name) };
            index.find(&name).and_then(|action| self.set(action, units)).map_err(|error| error.at_line(row.line))?;
        }
        Ok(())
    }

    fn set(&mut self, action: usize, units: f64) -> Result<()> {
        let (name, most) = (&self.campaign.names()[action], self.campaign.max_units()[action]);
        if units.fract() != 0.0 || !(0.0..=f64::from(most)).contains(&units) {
            return Err(Error::input(
                format!("the plan gives {units} units to action {}", quote(name)),
                format!("give a whole number from 0 to its max_units, {most}"),
            ));
        }
        match self.units[action].replace(units as u32) {
            Some(_) => Err(Error::input(format!("the plan lists action {} twice", quote(name)), "keep one entry")),
            None => Ok(()),
        }
    }
}

/// Finds actions by their spelling in a file.
struct Index<'a> {
    campaign: &'a Campaign,
    /// `None` for a spelling that several actions share.
    actions: HashMap<Cow<'a, str>, Option<usize>>,
}

impl<'a> Index<'a> {
    fn new(campaign: &'a Campaign, spell: fn(&'a str) -> Cow<'a, str>) -> Self {
        let mut actions = HashMap::with_capacity(campaign.names().len());
        for (action, name) in campaign.names().iter().enumerate() {
            actions.entry(spell(name)).and_modify(|shared| *shared = None).or_insert(Some(action));
        }
        Self { campaign, actions }
    }

    fn has(&self, name: &str) -> bool {
        self.actions.contains_key(name)
    }

    fn find(&self, name: &str) -> Result<usize> {
        match self.actions.get(name) {
            Some(&Some(action)) => Ok(action),
            Some(None) => Err(Error::input(
                format!("several actions of the campaign read as {}", quote(name)),
                "let their names differ by more than outer spaces and line ends",
            )),
            None => {
                let cure = match nearest(name, self.campaign.names().iter().map(String::as_str)) {
                    Some(nearest) => format!("did you mean {}?", quote(nearest)),
                    None => "use the campaign that the plan was made for".into(),
                };
                Err(Error::input(format!("the campaign has no action {}", quote(name)), cure))
            }
        }
    }
}

/// A name as it comes back from a table: guarded against being a formula, trimmed, and with `\n` line ends.
fn cell_of(name: &str) -> Cow<'_, str> {
    let guard = crate::output::formula_guard(name);
    if guard.is_empty() && !name.contains('\r') {
        return trim(name).into();
    }
    trim(&[guard, name].concat().replace("\r\n", "\n").replace('\r', "\n")).to_owned().into()
}
