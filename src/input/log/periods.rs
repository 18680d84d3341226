//! Periods: a table that says when each campaign of a log ran.

use super::LogOptions;
use super::columns::{CAMPAIGNS, Finder};
use super::tally::{Campaigns, is_aside};
use super::times::Times;
use crate::adoptions::Period;
use crate::input::source::Input;
use crate::input::table::{FileTable, SAVE_ALONE, TableRow};
use crate::input::words::quote;
use crate::{AdoptionLog, Error, Result};

const USUAL_NAMES: [&str; 5] = ["campaign", "start", "end", "start date", "end date"];

/// The words that tell each column of times.
const STARTS: [&str; 7] = ["start", "starts", "started", "from", "launch", "launched", "begin"];
const ENDS: [&str; 8] = ["end", "ends", "ended", "ende", "to", "until", "close", "closed"];

const NAME_THEM: &str = "name the columns campaign, start and end";

impl Input<'_> {
    /// Reads `campaign,start,end` for the campaigns of `log`, and puts them there. Returns notices.
    ///
    /// Adoptions outside a campaign's period are left out of a fit, and nobody is exposed after its end. An end that is a
    /// bare date includes that day's adoptions. Either time may be blank. Of `options`, only the order of dates applies.
    pub fn read_periods(self, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
        let label = self.label();
        let notices = self.named(|input| read(input, log, options))?;
        Ok(notices.into_iter().map(|notice| format!("{label}: {notice}")).collect())
    }
}

fn read(input: Input, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
    let (mut table, header) = FileTable::open(input, &USUAL_NAMES, SAVE_ALONE)?;
    let mut finder = Finder::new(&header, &[], NAME_THEM);
    let start = finder.take_with_word("start", &STARTS)?.ok_or_else(|| finder.missing("a start"))?;
    let end = finder.take_with_word("end", &ENDS)?.ok_or_else(|| finder.missing("an end"))?;
    let name = finder.take("campaign", &[CAMPAIGNS, "name"].join(" "))?.ok_or_else(|| finder.missing("a campaign"))?;

    let (mut campaigns, mut times, mut row) = (Campaigns::of(log), Times::default(), TableRow::default());
    // Each row's campaign, its line, and which of its times it has.
    let (mut rows, mut lines) = (vec![], vec![None; log.campaign_count()]);
    while table.read_row_keeping(&mut row, |_| true)? {
        if !log.places.contains_key(row.get(name)) && is_aside(&row, &header, name) {
            continue;
        }
        let Some(place) = campaigns.find(Some(row.get(name)), row.line) else { continue };
        if let Some(first) = lines[place as usize].replace(row.line) {
            let cause = format!("the campaign {} has a period already, in line {first}", quote(row.get(name)));
            return Err(Error::input(cause, "give one row for each campaign of the log").at_line(row.line));
        }
        rows.push((
            place as usize,
            row.line,
            [times.push_cell(&table, &row, start)?, times.push_cell(&table, &row, end)?],
        ));
    }
    if rows.is_empty() {
        return Err(campaigns
            .refusal(log)
            .unwrap_or_else(|| Error::input("the table has no rows", "add one for each campaign")));
    }
    let mut times = times.in_units_of(log, options.date_order)?.into_iter();
    let mut periods = vec![Period::default(); log.campaign_count()];
    for (place, line, has_times) in rows {
        let [start, end] = has_times.map(|has_time| if has_time { times.next() } else { None });
        let last_day = log.clock.day().filter(|day| end.is_some_and(|end| end % day == 0.0)).unwrap_or(0.0);
        let period = Period { start, end, last_day };
        let is_within = |time| start.is_none_or(|start| start <= time) && period.reaches(time);
        let problem = match (start, end) {
            (Some(start), Some(end)) if end < start => "the campaign ends before it starts",
            _ if !log.campaigns[place].adoptions.iter().any(|row| is_within(row.time)) => {
                "none of the campaign's adoptions is in this period"
            }
            _ => "",
        };
        if !problem.is_empty() {
            return Err(Error::input(problem, "check its times, and the order of day and month").at_line(line));
        }
        periods[place] = period;
    }
    log.campaigns.iter_mut().zip(periods).for_each(|(campaign, period)| campaign.period = period);
    let unlisted = lines.iter().filter(|line| line.is_none()).count();
    let unlisted =
        (unlisted > 0).then(|| format!("{unlisted} of the log's campaigns have no row, and so no period of their own"));
    Ok(table.notices().chain(campaigns.notice()).chain(unlisted).collect())
}
