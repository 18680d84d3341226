//! Periods: a table that says when each campaign of a log ran.

use super::LogOptions;
use super::columns::{CAMPAIGNS, Finder};
use super::matching::Campaigns;
use super::times::Times;
use crate::adoptions::Period;
use crate::input::source::Input;
use crate::input::table::{RowRef, SAVE_ALONE, Table};
use crate::input::words::{has_word, quote};
use crate::{AdoptionLog, Error, Result};

const USUAL_NAMES: [&str; 5] = ["campaign", "start", "end", "start date", "end date"];

/// The words that tell each column of times.
const STARTS: &str = "start startdate starts started from launch launchdate launched begin";
const ENDS: &str = "end enddate ends ended ende to until close closedate closed";

const NAME_THEM: &str = "name the columns campaign, start and end";

impl Input<'_> {
    /// Reads `campaign,start,end` for the campaigns of `log`, and puts them there. Returns notices.
    ///
    /// Adoptions outside a campaign's period are left out of a fit, and nobody is exposed after its end. An end that is a
    /// bare date includes that day's adoptions. Either time may be blank. Of `options`, only the order and the format of dates apply.
    pub fn read_periods(self, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
        self.labelled(|input| read(input, log, options))
    }
}

fn read(input: Input, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
    let (table, mut source) = Table::open(input, &USUAL_NAMES, SAVE_ALONE)?;
    let mut finder = Finder::new(&table, NAME_THEM);
    let start = finder.take_where("start", |name, _| has_word(name, STARTS).then_some(name != "start"))?;
    let end = finder.take_where("end", |name, _| has_word(name, ENDS).then_some(name != "end"))?;
    let columns = [start.ok_or_else(|| finder.missing("a start"))?, end.ok_or_else(|| finder.missing("an end"))?];
    let name = finder.take("campaign", &[CAMPAIGNS, "name"].join(" "))?.ok_or_else(|| finder.missing("a campaign"))?;

    let (mut campaigns, mut times) = (Campaigns::of(log), Times::default());
    let (mut places, mut lines) = (vec![], vec![None; log.campaign_count()]);
    let is_data = |row: &RowRef| row.width() > name.max(1);
    table.for_each(&mut source, is_data, |row| {
        if !log.places.contains_key(row.get(name)) && table.is_aside(row, name) {
            return Ok(());
        }
        let Some(place) = campaigns.find(Some(row.get(name)), row.line) else { return Ok(()) };
        if let Some(first) = lines[place as usize].replace(row.line) {
            let cause = format!("the campaign {} has a period already, in line {first}", quote(row.get(name)));
            return Err(Error::input(cause, "give one row for each campaign of the log"));
        }
        places.push((place as usize, row.line));
        columns.iter().for_each(|&column| times.push(row, column));
        Ok(())
    })?;
    if places.is_empty() {
        let empty = || Error::input("the table has no rows", "add one for each campaign");
        return Err(campaigns.refusal(log).unwrap_or_else(empty));
    }
    let mut periods = vec![Period::default(); log.campaign_count()];
    for ((place, line), times) in places.into_iter().zip(times.in_units_of(log, &table, options)?.as_chunks().0) {
        let [start, end] = times.map(|time: f64| Some(time).filter(|time| !time.is_nan()));
        let last_day = log.clock.day().filter(|day| end.is_some_and(|end| end % day == 0.0)).unwrap_or(0.0);
        let period = Period { start, end, last_day };
        let is_within = |time| start.is_none_or(|start| start <= time) && period.reaches(time);
        let refuse = |cause| Err(Error::input(cause, "check its times, and the order of day and month").at_line(line));
        if start.zip(end).is_some_and(|(start, end)| end < start) {
            return refuse("the campaign ends before it starts");
        } else if !log.campaigns[place].adoptions.iter().any(|row| is_within(row.time)) {
            return refuse("none of the campaign's adoptions is in this period");
        }
        periods[place] = period;
    }
    log.campaigns.iter_mut().zip(periods).for_each(|(campaign, period)| campaign.period = period);
    let unlisted = lines.iter().filter(|line| line.is_none()).count();
    let unlisted =
        (unlisted > 0).then(|| format!("{unlisted} of the log's campaigns have no row, and so no period of their own"));
    Ok(source.notices().into_iter().chain(campaigns.notice()).chain(unlisted).collect())
}
