//! Sends: a table with a row for each offer that a node was chosen for, and got or was held out from.

use super::columns::{CAMPAIGNS, Finder, rank};
use super::matching::{Campaigns, LeftOut};
use super::times::Times;
use super::{BYTES_A_ROW, LogOptions};
use crate::adoptions::{MAX_OFFERS, SendRow};
use crate::input::source::Input;
use crate::input::table::{RowRef, SAVE_ALONE, Table};
use crate::input::words::{folded, is_missing, may_be_missing, quote, same_name, some_of, truth};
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
    /// `holdout` or `control` got nothing. Of `options`, only the order and the format of dates apply.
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
        self.labelled(|input| read(input, graph, log, options))
    }
}

fn names_holdout(text: &str) -> bool {
    let letters = folded(text).replace(['-', '_'], "");
    HOLDOUTS.iter().any(|word| letters.contains(word))
}

/// Whether the cell of an arm says so in words, or by yes or no to a column's `name` such as `is_control` or `treated`.
fn is_held_out(name: &str, cell: &str) -> bool {
    match truth(cell).or_else(|| [0.0, 1.0].iter().position(|&bit| cell.parse() == Ok(bit)).map(|bit| bit == 1)) {
        Some(is_so) if names_holdout(name) => is_so,
        Some(is_so) => !is_so && name.to_lowercase().contains("treat"),
        None => names_holdout(cell),
    }
}

fn read(input: Input, graph: &Graph, log: &mut AdoptionLog, options: &LogOptions) -> Result<Vec<String>> {
    let (table, mut source) = Table::open(input, &USUAL_NAMES, SAVE_ALONE)?;
    let mut finder = Finder::new(&table, NAME_THEM);
    let offer = finder.take("offer", OFFERS)?.ok_or_else(|| finder.missing("an offer"))?;
    let campaign = finder.take("campaign", CAMPAIGNS)?;
    if campaign.is_none() && log.campaign_count() > 1 {
        return Err(finder.missing("a campaign"));
    }
    let node = finder.take_node(graph)?;
    // A column that names a holdout, or says yes or no to its own name, goes before one such as `customer_group`.
    let arm = finder.take_where("arm", |name, column| match same_name(name, "arm") {
        is_named if is_named || table.below(column).any(|cell| is_held_out(name, cell)) => Some(Ok(!is_named)),
        _ => rank(name, ARMS).map(Err),
    })?;
    let time = finder.take_time(|name| ["sent", "send"].iter().any(|word| name.to_lowercase().contains(word)))?;
    let guess = finder.notice().map(|roles| format!("it is read with {roles}; if not so, rename its columns"));
    source.need_texts([campaign, Some(node), Some(offer), time, arm]);

    let (mut rows, mut campaigns, mut left_out) = (vec![], Campaigns::of(log), LeftOut::default());
    // The first few arms, and whether each is a holdout.
    let (mut arms, mut times, mut offers) = (BTreeMap::<String, bool>::new(), Times::default(), Offers::default());
    let is_data = |row: &RowRef| row.width() > node.max(1);
    table.for_each(&mut source, is_data, |row| {
        let (id, name, found) = (row.get(node), campaign.map(|column| row.get(column)), graph.find(row.get(node)));
        if found.is_none() && table.is_aside(row, node) || !left_out.admits(row.line, id, found, [name, None]) {
            return Ok(());
        }
        let (Some(node), Some(campaign)) = (found, campaigns.find(name, row.line)) else { return Ok(()) };
        let in_holdout = arm.map(|column| (&table.names()[column], row.get(column))).is_some_and(|(name, cell)| {
            let is_holdout = arms.get(cell).copied().unwrap_or_else(|| is_held_out(name, cell));
            arms.extend((arms.len() < MAX_OFFERS && !arms.contains_key(cell)).then(|| (cell.into(), is_holdout)));
            is_holdout
        });
        let name = Some(row.get(offer)).filter(|name| !name.is_empty() && !is_missing(name));
        if name.is_none() && !in_holdout {
            return Err(Error::input("the row has no offer", "name it, or write holdout if the node got none"));
        }
        let offer = name.map_or(Ok(None), |name| offers.number(name))?;
        time.into_iter().for_each(|column| times.push(row, column));
        rows.push(SendRow { campaign, node, time: None, offer, is_held_out: in_holdout || offer.is_none() });
        memory::require_growth((rows.len() - 1) * BYTES_A_ROW, rows.len() * BYTES_A_ROW, || "the sends".into())
    })?;

    let sent = offers.keep_sent(&mut rows);
    if sent.is_empty() {
        let unmatched = left_out.refusal("its nodes", "").or(campaigns.refusal(log)).filter(|_| rows.is_empty());
        let unsent = || Error::input("no row has an offer that was sent", "check that it is the right file");
        return Err(unmatched.unwrap_or_else(unsent));
    }
    for (row, time) in rows.iter_mut().zip(times.in_units_of(log, &table, options)?) {
        row.time = Some(time).filter(|time| !time.is_nan());
    }
    let mut notices = [source.notices(), Vec::from_iter(guess)].concat();
    if arms.len() > 1 && !rows.iter().any(|row| row.is_held_out) {
        let arms = some_of(arms.keys());
        notices.push(format!("every arm ({arms}) is taken to have got its offer; call one that got nothing holdout"));
    }
    log.set_sends(sent, rows);
    Ok(notices.into_iter().chain(left_out.notices()).chain(campaigns.notice()).collect())
}

/// By their folded names: the number of each offer as it came, and its spelling.
#[derive(Default)]
struct Offers(BTreeMap<String, (u8, String)>);

impl Offers {
    /// The number of an offer, unless its name says that there was none.
    fn number(&mut self, name: &str) -> Result<Option<u8>> {
        if let Some((number, _)) = self.0.values().find(|offer| offer.1 == name) {
            return Ok(Some(*number));
        }
        let mut words = HOLDOUTS.into_iter().flat_map(|word| [word.into(), format!("{word} group")]);
        if may_be_missing(name) || same_name(name, "no offer") || words.any(|word| same_name(name, &word)) {
            return Ok(None);
        }
        let next = self.0.len() as u8;
        let (number, spelling) = self.0.entry(folded(name)).or_insert((next, name.into()));
        // The order of the rows must not choose the spelling.
        if (name.len(), spelling.as_str()) < (spelling.len(), name) {
            *spelling = name.into();
        }
        if usize::from(*number) == MAX_OFFERS {
            let cause = format!("{} is one more than the limit of {MAX_OFFERS} offers", quote(name));
            return Err(Error::input(cause, "give the kind of each offer, such as coupon, and not its code"));
        }
        Ok(Some(*number))
    }

    /// The offers that were sent, in order, by which it numbers the rows anew.
    fn keep_sent(self, rows: &mut [SendRow]) -> Vec<String> {
        let sent = BTreeSet::from_iter(rows.iter().filter(|row| !row.is_held_out).flat_map(|row| row.offer));
        let (arrivals, names): (Vec<_>, _) = self.0.into_values().filter(|offer| sent.contains(&offer.0)).unzip();
        let number = |arrival| Some(arrivals.iter().position(|&own| own == arrival)? as u8);
        rows.iter_mut().for_each(|row| row.offer = row.offer.and_then(number));
        names
    }
}
