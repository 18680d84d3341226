//! The flags of `fit`.

use super::{GraphFlags, one_of};
use crate::cli::{destination, values};
use crate::graph::same_name;
use crate::{AdoptionLog, Condition, DateOrder, Error, FitOptions, LogOptions, Observer, Result, TimeFormat};
use clap::Args;
use std::path::PathBuf;

const DATE_ORDERS: &[(&str, DateOrder)] =
    &[("dmy", DateOrder::DayMonthYear), ("mdy", DateOrder::MonthDayYear), ("ymd", DateOrder::YearMonthDay)];

#[derive(Args)]
pub struct Fit {
    /// A table with a row for each adoption: a campaign or product (optional), a node, and a number or a date
    #[arg(long, value_name = "FILE")]
    pub log: PathBuf,
    /// The longest delay of word of mouth: a number in the log's units, or such as 14d or 36h for dates
    #[arg(long, value_name = "W")]
    window: String,
    /// A table with a row for each offer made: campaign, a node, offer, and optionally a time and an arm such as holdout
    #[arg(long, value_name = "FILE")]
    pub sends: Option<PathBuf>,
    /// A table with a row for each node, which may have customers without contacts
    #[arg(long, value_name = "FILE")]
    pub nodes: Option<PathBuf>,
    /// The columns of --nodes, of numbers or labels, on which baselines, rates and influence may depend
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub features: Vec<String>,
    /// A table campaign,start,end
    #[arg(long, value_name = "FILE")]
    pub campaigns: Option<PathBuf>,
    /// When observation stopped; later rows are left out [default: each campaign ends with its last adoption]
    #[arg(long, value_name = "T")]
    end: Option<String>,
    /// Count the hops, and the responses to an offer, within this time, given as --window is [default: the median campaign's length]
    #[arg(long, value_name = "H")]
    horizon: Option<String>,
    /// Save source,target,weight for every arc as .csv or .parquet, to solve on with --weights file
    #[arg(long, value_name = "FILE", value_parser = destination::table_file())]
    pub out: Option<PathBuf>,
    /// Save the node table with a column baseline, and rate_OFFER for each offer, for a campaign to name
    #[arg(long, value_name = "FILE", value_parser = destination::table_file())]
    pub out_nodes: Option<PathBuf>,
    /// Save node,baseline: the chance of adopting without word of mouth or offers in an average campaign
    #[arg(long, value_name = "FILE", value_parser = destination::table_file())]
    pub baselines: Option<PathBuf>,
    /// Save a self-contained page with the figures, the delays and who influences the most
    #[arg(long, value_name = "FILE.html", value_parser = destination::page_file())]
    pub report: Option<PathBuf>,
    /// Selects the sampler's draws
    #[arg(long, value_name = "N", default_value = "0", value_parser = values::whole)]
    seed: u64,
    /// The log's columns, by name or by number from 1 [default: told by the header]
    #[arg(long, value_name = "[CAMPAIGN,]NODE,TIME", value_delimiter = ',', help_heading = "Log")]
    pub log_columns: Option<Vec<String>>,
    /// The log's sheet in a workbook [default: the one with such a header]
    #[arg(long, value_name = "NAME", help_heading = "Log")]
    log_sheet: Option<String>,
    /// Only these rows of the log count; also with !=, >, >=, < or <=, in quotes. It may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE[,VALUE]", help_heading = "Log")]
    conditions: Vec<Condition>,
    /// The times' strftime format, such as %Y%m%d%H, or number, unix or unix-ms [default: told by the times]
    #[arg(long, value_name = "F", help_heading = "Log")]
    time_format: Option<TimeFormat>,
    /// The order of day, month and year in dates such as 03/04/25 [default: told by the other dates]
    #[arg(long, value_name = "ORDER", value_parser = one_of(DATE_ORDERS), help_heading = "Log")]
    date_order: Option<DateOrder>,
    #[command(flatten)]
    pub graph: GraphFlags,
}

impl Fit {
    pub fn log_options(&self) -> LogOptions {
        LogOptions {
            columns: self.log_columns.clone(),
            conditions: self.conditions.clone(),
            date_order: self.date_order,
            time_format: self.time_format.clone(),
            sheet: self.log_sheet.clone(),
        }
    }

    pub fn features(&self) -> Vec<String> {
        let mut names: Vec<String> = vec![];
        for name in self.features.iter().map(|name| name.trim()).filter(|name| !name.is_empty()) {
            names.extend((!names.iter().any(|known| same_name(known, name))).then(|| name.into()));
        }
        names
    }

    /// The times among the flags mean nothing without the log.
    pub fn options(&self, log: &AdoptionLog, observer: Observer) -> Result<FitOptions> {
        let read = |name: &str, text: &str, parse: fn(&AdoptionLog, &str) -> Result<f64>| {
            parse(log, text).map_err(|error| match error {
                Error::Input(error) => Error::input(format!("`{name}` {}", error.cause), error.cure),
                error => error,
            })
        };
        Ok(FitOptions {
            end: self.end.as_ref().map(|text| read("end", text, AdoptionLog::parse_time)).transpose()?,
            horizon: self
                .horizon
                .as_ref()
                .map(|text| read("horizon", text, AdoptionLog::parse_duration))
                .transpose()?,
            features: self.features(),
            seed: self.seed,
            observer: Some(observer),
            ..FitOptions::new(read("window", &self.window, AdoptionLog::parse_duration)?)
        })
    }
}
