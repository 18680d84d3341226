//! Sends: a table with a row for each offer that a node was chosen for, and got or was held out from.

use super::columns::{CAMPAIGNS, Finder, TIMES};
use super::tally::{Campaigns, LeftOut, folded, is_aside};
use super::times::Times;
use super::{BYTES_A_ROW, LogOptions};
use crate::adoptions::{MAX_OFFERS, SendRow};
use crate::input::source::Input;
use crate::input::table::{FileTable, Header, SAVE_ALONE, TableRow};
use crate::input::words::{is_missing, may_be_missing, quote, same_name, some_of, truth};
use crate::{AdoptionLog, Error, Graph, Result, memory};
use std::collections::{BTreeMap, BTreeSet};

const USUAL_NAMES: [&str; 8] = ["campaign", "node", "customer", "customer id", "offer", "arm", "sent at", "time"];

/// What the name of each column ends in.
const OFFERS: &str = "offer action treatment promotion channel angebot";
const ARMS: &str = "arm group variant cell holdout control treated gruppe";

/// An arm or an offer whose name has one of these got nothing.
const HOLDOUTS: [&str; 6] = ["holdout", "heldout", "control", "ctrl", "untreated", "kontroll"];

const NAME_THEM: &str = "name the columns campaign, node, offer, time and arm, of which the last two may be left out";

impl Input<'_> {
    /// Reads the offers that were made in the campaigns of `log`, and puts them there. Returns notices.
    ///
    /// The table has a row for each: `campaign`, the node, `offer`, and optionally a time and an `arm`. A row of the arm
    /// `holdout` or `control` got nothing. Of `options`, only the order of dates applies.
    ///
    /// ```
    /// use profitmax::{AdoptionLog, FitOptions, Graph, Input, LogOptions};
    ///
    /// let graph = Graph::from_arcs(3, [(0, 1)])?;
    /// let mut log = AdoptionLog::new(&graph, [(7, 0, 1.0), (7, 1, 2.0)])?;
    /// let sends = "campaign,node,offer,arm\n7,1,coupon,treated\n7,2,coupon,holdout\n";
    /// Input::stream("sends", sends.as_bytes()).read_sends(&graph, &mut log, &LogOptions::default())?;
    /// let offers = profitmax::fit(&graph, &log, &FitOptions::new(5.0))?.offers;
    /// assert_eq!((&*offers[0].name, offers[0].sent, offers[0].held_out), ("coupon", 1, 1));
    /// # Ok::<(), profitmax::Error>(())
    /// ```
    pub fn read_sends(self, graph: &Graph, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
        let label = self.label();
        let notices = self.named(|input| read(input, graph, log, options))?;
        Ok(notices.into_iter().map(|notice| format!("{label}: {notice}")).collect())
    }
}

struct Columns {
    campaign: Option<usize>,
    node: usize,
    offer: usize,
    time: Option<usize>,
    arm: Option<usize>,
}

impl Columns {
    fn guess(header: &Header, rows: &[TableRow], graph: &Graph, log: &AdoptionLog) -> Result<Self> {
        let mut finder = Finder::new(header, rows, NAME_THEM);
        let offer = finder.take("offer", OFFERS)?.ok_or_else(|| finder.missing("an offer"))?;
        let campaign = finder.take("campaign", CAMPAIGNS)?;
        if campaign.is_none() && log.campaign_count() > 1 {
            return Err(finder.missing("a campaign"));
        }
        let node = finder.take_node(graph)?;
        // A column such as `customer_group` is no arm, unless it names a holdout or says yes or no to its own name.
        let is_arm = |column: usize| {
            let name = &header.names[column];
            same_name(name, "arm") || rows.iter().any(|row| is_held_out(name, row.get(column)))
        };
        let arm =
            finder.take_where("arm", |column| is_arm(column).then_some(!same_name(&header.names[column], "arm")))?;
        let arm = arm.map_or_else(|| finder.take("arm", ARMS), |arm| Ok(Some(arm)))?;
        let says_sent =
            |column: usize| ["sent", "send"].iter().any(|word| header.names[column].to_lowercase().contains(word));
        let time = finder.take_time(TIMES, says_sent)?;
        Ok(Self { campaign, node, offer, time, arm })
    }

    fn used(&self) -> Vec<usize> {
        [self.campaign, Some(self.node), Some(self.offer), self.time, self.arm].into_iter().flatten().collect()
    }

    /// Says what was guessed, if the table has other columns that could have been meant.
    fn notice(&self, header: &Header) -> Option<String> {
        let name = |column: Option<usize>| column.map_or("no column".into(), |column| quote(&header.names[column]));
        let [campaign, node, offer, time, arm] =
            [self.campaign, Some(self.node), Some(self.offer), self.time, self.arm].map(name);
        (header.names.iter().filter(|name| !name.is_empty()).count() > self.used().len()).then(|| {
            format!(
                "it is read with {campaign} as the campaign, {node} as the node, {offer} as the offer, {time} as the time \
                 and {arm} as the arm; if not so, rename its columns"
            )
        })
    }
}

fn names_holdout(text: &str) -> bool {
    let letters = folded(text).replace(['-', '_'], "");
    HOLDOUTS.iter().any(|word| letters.contains(word))
}

/// Whether the cell of an arm says so in words, or by yes or no to a column's `name` such as `is_control` or `treated`.
fn is_held_out(name: &str, cell: &str) -> bool {
    match truth(cell)
        .or_else(|| cell.parse().ok().filter(|number| [0.0, 1.0].contains(number)).map(|number: f64| number == 1.0))
    {
        Some(is_so) if names_holdout(name) => is_so,
        Some(is_so) => !is_so && name.to_lowercase().contains("treat"),
        None => names_holdout(cell),
    }
}

fn read(input: Input, graph: &Graph, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
    let (mut table, header) = FileTable::open(input, &USUAL_NAMES, SAVE_ALONE)?;
    let columns = Columns::guess(&header, &table.first_rows()[1..], graph, log)?;
    table.need_only(&columns.used(), &[])?;
    let (mut rows, mut row) = (Rows::new(log), TableRow::default());
    while table.read_row_keeping(&mut row, |_| true)? {
        let node = graph.find(row.get(columns.node));
        if node.is_some() || !is_aside(&row, &header, columns.node) {
            rows.add(&table, &header, &columns, &row, node).map_err(|error| error.at_line(row.line))?;
        }
    }
    let mut notices = Vec::from_iter(table.notices().chain(columns.notice(&header)));
    let (offers, rows) = rows.finish(log, options, &mut notices)?;
    log.set_sends(offers, rows);
    Ok(notices)
}

/// The rows read so far.
struct Rows {
    rows: Vec<SendRow>,
    campaigns: Campaigns,
    /// By their folded names: the number of each offer as it came, and its spelling.
    offers: BTreeMap<String, (u8, String)>,
    /// The first few arms, and whether each is a holdout.
    arms: Vec<(String, bool)>,
    /// Of the rows that have one.
    times: Times,
    strangers: LeftOut,
    /// The rows of nobody, and the line of the first.
    blanks: Option<(usize, u64)>,
}

impl Rows {
    fn new(log: &AdoptionLog) -> Self {
        let (offers, times, strangers) = Default::default();
        Self { rows: vec![], campaigns: Campaigns::of(log), offers, arms: vec![], times, strangers, blanks: None }
    }

    fn add(
        &mut self,
        table: &FileTable,
        header: &Header,
        columns: &Columns,
        row: &TableRow,
        node: Option<u32>,
    ) -> Result<()> {
        let is_blank = |cell: &str| cell.is_empty() || is_missing(cell);
        let (id, offer) = (row.get(columns.node), row.get(columns.offer));
        let campaign = columns.campaign.map(|column| row.get(column));
        if is_blank(id) || campaign.is_some_and(is_blank) {
            self.blanks.get_or_insert((0, row.line)).0 += 1;
            return Ok(());
        }
        let Some(campaign) = self.campaigns.find(campaign, row.line) else { return Ok(()) };
        let Some(node) = node else {
            self.strangers.add(id, row.line);
            return Ok(());
        };
        let in_holdout = columns.arm.is_some_and(|column| self.is_holdout(&header.names[column], row.get(column)));
        if is_blank(offer) && !in_holdout {
            return Err(Error::input("the row has no offer", "name it, or write holdout if the node got none"));
        }
        let offer = if is_blank(offer) { None } else { self.offer(offer)? };
        let time = columns.time.map(|column| self.times.push_cell(table, row, column)).transpose()?;
        // The time itself is known once all are read.
        let time = (time == Some(true)).then_some(0.0);
        self.rows.push(SendRow { campaign, node, time, offer, is_held_out: in_holdout || offer.is_none() });
        let bytes = self.rows.len() * BYTES_A_ROW;
        memory::require_growth(bytes - BYTES_A_ROW, bytes, || "the sends".into())
    }

    fn is_holdout(&mut self, name: &str, cell: &str) -> bool {
        self.arms.iter().find(|arm| arm.0 == cell).map(|arm| arm.1).unwrap_or_else(|| {
            let is_holdout = is_held_out(name, cell);
            self.arms.extend((self.arms.len() < MAX_OFFERS).then(|| (cell.into(), is_holdout)));
            is_holdout
        })
    }

    /// The number of an offer, unless its name says that there was none.
    fn offer(&mut self, name: &str) -> Result<Option<u8>> {
        if let Some((number, _)) = self.offers.values().find(|offer| offer.1 == name) {
            return Ok(Some(*number));
        }
        let key = folded(name);
        if let Some((number, spelling)) = self.offers.get_mut(&key) {
            // The order of the rows must not choose the spelling.
            if (name.len(), spelling.as_str()) < (spelling.len(), name) {
                *spelling = name.into();
            }
            return Ok(Some(*number));
        }
        let mut words = HOLDOUTS.into_iter().flat_map(|word| [word.into(), format!("{word} group")]);
        if may_be_missing(name) || same_name(name, "no offer") || words.any(|word| same_name(name, &word)) {
            return Ok(None);
        }
        if self.offers.len() == MAX_OFFERS {
            let cause = format!("{} is one more than the limit of {MAX_OFFERS} offers", quote(name));
            return Err(Error::input(cause, "give the kind of each offer, such as coupon, and not its code"));
        }
        let number = self.offers.len() as u8;
        self.offers.insert(key, (number, name.into()));
        Ok(Some(number))
    }

    /// The offers that were sent, and the rows.
    fn finish(
        mut self,
        log: &AdoptionLog,
        options: &LogOptions,
        notices: &mut Vec<String>,
    ) -> Result<(Vec<String>, Vec<SendRow>)> {
        let sent = BTreeSet::from_iter(self.rows.iter().filter(|row| !row.is_held_out).flat_map(|row| row.offer));
        if sent.is_empty() {
            let strangers = self.strangers.refusal("the graph has none of its nodes", "spell ids as the graph does");
            let unmatched = strangers.or_else(|| self.campaigns.refusal(log)).filter(|_| self.rows.is_empty());
            return Err(unmatched.unwrap_or_else(|| {
                Error::input("no row has an offer that was sent", "check that it is the right file")
            }));
        }
        let (mut offers, mut numbers) = (vec![], vec![None; self.offers.len()]);
        for (arrival, name) in self.offers.into_values().filter(|offer| sent.contains(&offer.0)) {
            numbers[usize::from(arrival)] = Some(offers.len() as u8);
            offers.push(name);
        }
        let mut times = self.times.in_units_of(log, options.date_order)?.into_iter();
        for row in &mut self.rows {
            row.offer = row.offer.and_then(|arrival| numbers[usize::from(arrival)]);
            row.time = row.time.and_then(|_| times.next());
        }
        if self.arms.len() > 1 && !self.rows.iter().any(|row| row.is_held_out) {
            let arms = some_of(self.arms.iter().map(|arm| &arm.0));
            notices
                .push(format!("every arm ({arms}) is taken to have got its offer; call one that got nothing holdout"));
        }
        notices.extend(self.blanks.map(|(rows, line)| {
            format!("rows that lack a campaign or a node are left out: {rows}, the first in line {line}")
        }));
        notices.extend(self.strangers.notice("these nodes are not in the graph"));
        notices.extend(self.campaigns.notice());
        Ok((offers, self.rows))
    }
}
