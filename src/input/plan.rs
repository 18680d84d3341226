//! Saved plans, as JSON or as a table, matched to a campaign by action name.

use super::json::Json;
use super::source::{Input, Kind, Source};
use super::table::{RowRef, SAVE_ALONE, Table};
use super::words::{is_total, offer, quote, trim};
use crate::campaign::member_name;
use crate::graph::{canonical, caseless};
use crate::{Campaign, Error, Result};
use serde::Deserialize;
use serde_json::value::RawValue;
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::path::Path;

const COLUMNS: [&str; 2] = ["action", "units"];

/// A misspelled name is compared with this many actions at most, since each takes microseconds.
const MOST_OFFERED: usize = 200_000;

/// Reads the units of each action of `campaign` from a saved plan. An action that the file omits gets 0.
///
/// The file is the JSON of `profitmax solve`, or a table with the columns `action` and `units`.
pub fn read_plan(path: &Path, campaign: &Campaign) -> Result<Vec<u32>> {
    Input::file(path).read_plan(campaign)
}

impl Input<'_> {
    /// Reads a saved plan, as [`read_plan`] does.
    pub fn read_plan(self, campaign: &Campaign) -> Result<Vec<u32>> {
        self.named(|input| read_either(input, campaign))
    }
}

fn read_either(input: Input, campaign: &Campaign) -> Result<Vec<u32>> {
    let mut source = input.open(&COLUMNS, SAVE_ALONE)?;
    let mut plan = PlanReader { campaign, units: vec![None; campaign.action_count()], respelled: HashSet::new() };
    let is_json = source.text.head_lines().next().is_some_and(|(_, first)| first.starts_with('{'));
    if is_json { plan.read_json(&mut source) } else { plan.read_table(&mut source) }?;
    Ok(plan.units.into_iter().map(Option::unwrap_or_default).collect())
}

/// The fields of a result that make the plan.
#[derive(Deserialize)]
struct Saved<'a> {
    #[serde(borrow)]
    actions: Vec<&'a RawValue>,
    plan: Vec<f64>,
}

struct PlanReader<'a> {
    campaign: &'a Campaign,
    /// `None` for an action that the file has not listed yet.
    units: Vec<Option<u32>>,
    /// The actions that it has listed in another letter case. It may list those again, with the same units.
    respelled: HashSet<usize>,
}

impl PlanReader<'_> {
    fn read_json(&mut self, source: &mut Source) -> Result<()> {
        const CURE: &str = "give the JSON result of a solve, with its lists \"actions\" and \"plan\"";
        let json = Json::read(&mut source.text, CURE)?;
        let saved: Saved = json.whole()?;
        if saved.actions.len() != saved.plan.len() {
            let cause =
                format!("\"actions\" has {} entries but \"plan\" has {}", saved.actions.len(), saved.plan.len());
            return Err(Error::input(cause, CURE));
        }
        let finder = ActionFinder::new(self.campaign, |name| name.into());
        for (name, units) in saved.actions.iter().zip(saved.plan) {
            self.set(&finder, &json.parse::<String>(name)?, units)?;
        }
        Ok(())
    }

    fn read_table(&mut self, source: &mut Source) -> Result<()> {
        let mut table = Table::of(source, &COLUMNS)?;
        table.take_header(source)?;
        let (action, units) = (table.column("action")?, table.column("units")?);
        // A workbook's rows are read as one line each.
        let one_line: fn(&str) -> Cow<'_, str> = |name| cell_of(name).replace('\n', " ").into();
        let finder = ActionFinder::new(self.campaign, if table.kind == Kind::Workbook { one_line } else { cell_of });
        // `#radio,2` is a row put out of use if the campaign has `radio`, and else one for `#radio`.
        let is_data =
            |cell: &str| finder.has(cell) || !(cell.len() == 1 || cell.contains(' ') || finder.has(&cell[1..]));
        let mut sum = 0.0;
        let is_row = |row: &RowRef| !row.get(0).is_empty() && is_data(row.get(0));
        table.for_each(source, is_row, |row| {
            let (name, number) = (row.get(action), table.number(row, units));
            // A row of sums may have its label in any column, or none.
            let is_sum = || row.get(units).is_empty() || number.as_ref().is_ok_and(|&number| number == sum);
            let is_labelled = || row.cells.iter().any(|cell| is_total(cell));
            if !finder.has(name) && (is_total(name) || name.is_empty() && (is_labelled() || is_sum())) {
                return Ok(());
            }
            let units = number?;
            sum += units;
            // Some spreadsheets drop the apostrophe that keeps a name from being a formula.
            self.set(&finder, &if finder.has(name) { name.into() } else { cell_of(name) }, units)
        })
    }

    fn set(&mut self, finder: &ActionFinder, spelling: &str, units: f64) -> Result<()> {
        let action = finder.find(spelling)?;
        let (name, most) = (self.campaign.name(action), self.campaign.max_units()[action]);
        if (finder.spell)(&name) != spelling {
            self.respelled.insert(action);
        }
        if units.fract() != 0.0 || !(0.0..=f64::from(most)).contains(&units) {
            return Err(Error::input(
                format!("the plan gives {units} units to action {}", quote(&name)),
                format!("give a whole number from 0 to its max_units, {most}"),
            ));
        }
        match self.units[action].replace(units as u32) {
            Some(earlier) if self.respelled.contains(&action) && earlier != units as u32 => Err(Error::input(
                format!("the plan gives {earlier} and {units} units to two spellings of action {}", quote(&name)),
                "letter case parts neither segments nor e-mail addresses, so keep one entry",
            )),
            Some(_) if !self.respelled.contains(&action) => {
                Err(Error::input(format!("the plan lists action {} twice", quote(&name)), "keep one entry"))
            }
            _ => Ok(()),
        }
    }
}

/// Finds actions by their spelling in a file.
struct ActionFinder<'a> {
    campaign: &'a Campaign,
    spell: fn(&str) -> Cow<'_, str>,
    /// The actions that are not for one node. `None` for a spelling that several share.
    listed: HashMap<String, Option<usize>>,
    /// The same for the actions of segments, in lower case.
    of_segments: HashMap<String, Option<usize>>,
    /// Where the campaign has an action for each node: how their names start, and the first of them.
    per_node: Vec<(String, usize)>,
}

impl<'a> ActionFinder<'a> {
    fn new(campaign: &'a Campaign, spell: fn(&str) -> Cow<'_, str>) -> Self {
        let (mut listed, mut of_segments, mut per_node) = (HashMap::new(), HashMap::new(), vec![]);
        for (actions, stem) in campaign.spans() {
            if let Some(stem) = stem {
                per_node.push((spell(&member_name(stem, "")).into_owned(), actions.start));
                continue;
            }
            for action in actions {
                let name = spell(&campaign.name(action)).into_owned();
                let enter = |map: &mut HashMap<_, _>, name| {
                    map.entry(name).and_modify(|shared| *shared = None).or_insert(Some(action));
                };
                if campaign.segment_of(action).is_some() {
                    enter(&mut of_segments, caseless(&name).into_owned());
                }
                enter(&mut listed, name);
            }
        }
        Self { campaign, spell, listed, of_segments, per_node }
    }

    fn is_spelled(&self, action: usize, name: &str) -> bool {
        canonical(&(self.spell)(&self.campaign.name(action))) == canonical(name)
    }

    /// What a look-up finds. `None` stands for several actions.
    fn matches(&self, name: &str) -> impl Iterator<Item = Option<usize>> {
        let of_node = move |(start, first): &(String, usize)| {
            let action = first + self.campaign.ids().find(name.strip_prefix(start)?)? as usize;
            self.is_spelled(action, name).then_some(Some(action))
        };
        let listed = self.listed.get(name).or_else(|| self.of_segments.get(&*caseless(name)));
        listed.copied().into_iter().chain(self.per_node.iter().filter_map(of_node))
    }

    fn has(&self, name: &str) -> bool {
        self.matches(name).next().is_some()
    }

    fn find(&self, name: &str) -> Result<usize> {
        let (mut matches, actions) = (self.matches(name), 0..self.campaign.action_count());
        match (matches.next(), matches.next()) {
            (Some(Some(action)), None) => Ok(action),
            (Some(_), _) => Err(Error::input(
                format!("several actions of the campaign read as {}", quote(name)),
                "let their names differ by more than outer spaces and line ends",
            )),
            // The look-up misses a node whose id a table changes, as by a carriage return in it.
            (None, _) => actions.clone().find(|&action| self.is_spelled(action, name)).ok_or_else(|| {
                let names = actions.take(MOST_OFFERED).map(|action| self.campaign.name(action));
                let cure = offer(name, names, "use the campaign that the plan was made for".into());
                Error::input(format!("the campaign has no action {}", quote(name)), cure)
            }),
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
