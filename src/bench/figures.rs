//! What a benchmark reports of an adapter beside its time. The counts carry over from one device to another.

use crate::backend::worker::{DeviceUsage, Traffic};
use crate::report::TextTable;
use crate::report::number::{bytes, count, duration};
use serde::Serialize;
use std::fmt;

#[derive(Debug, Serialize)]
pub(super) struct DeviceFigures {
    start_up_seconds: f64,
    upload_seconds: f64,
    /// The most that it has held beside the model.
    peak_bytes: u64,
    /// The most members of a batch.
    most_members: u64,
    /// The host's processor time over that of the first place.
    host_share: Option<f64>,
    /// These are of the last run.
    dispatches: u64,
    submissions: u64,
    waits: u64,
    buffers_made: u64,
    bytes_read_back: u64,
    bytes_written: u64,
    /// What a solve moves either way beside the uploads of its tables.
    bytes_per_action: Option<f64>,
    /// The sectors of the card's memory that a set's walk and its terms read or write at random.
    transactions_per_set: Option<f64>,
    /// The share of the walk's lanes that were busy, counted in groups of 32.
    lane_occupancy: Option<f64>,
    batches: u64,
    /// The mean number of batches on the device when the host turned to one.
    batches_in_flight: Option<f64>,
}

impl DeviceFigures {
    /// `actions` is 0 unless the work is a solve.
    pub(super) fn new(usage: &DeviceUsage, traffic: Traffic, host_share: Option<f64>, actions: u64) -> Self {
        let ratio = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        Self {
            start_up_seconds: usage.open_seconds,
            upload_seconds: usage.upload_seconds,
            peak_bytes: usage.peak_bytes,
            most_members: usage.most_members,
            host_share,
            dispatches: traffic.dispatches,
            submissions: traffic.submissions,
            waits: traffic.waits,
            buffers_made: traffic.buffers_made,
            bytes_read_back: traffic.bytes_read,
            bytes_written: traffic.bytes_written,
            bytes_per_action: ratio(
                (traffic.bytes_read + traffic.bytes_written).saturating_sub(traffic.table_bytes),
                actions,
            ),
            transactions_per_set: ratio(traffic.transactions, traffic.sets),
            lane_occupancy: ratio(traffic.busy_steps, traffic.lane_steps),
            batches: traffic.batches,
            batches_in_flight: ratio(traffic.batches_in_flight, traffic.batches),
        }
    }
}

/// What the work has cost each adapter, and how it has crossed to it.
pub(super) struct DeviceTables {
    costs: TextTable,
    traffic: TextTable,
}

impl DeviceTables {
    pub(super) fn new() -> Self {
        let costs = [
            "work",
            "device",
            "start-up",
            "upload",
            "memory",
            "members a batch",
            "busy lanes",
            "transactions a set",
            "host time",
        ];
        let traffic = [
            "work",
            "device",
            "batches",
            "in flight",
            "dispatches",
            "submissions",
            "waits",
            "buffers made",
            "read back",
            "written",
            "bytes an action",
        ];
        Self { costs: TextTable::new(costs, 2), traffic: TextTable::new(traffic, 2) }
    }

    pub(super) fn push(&mut self, work: &str, device: &str, figures: &DeviceFigures) {
        let percent = |share: Option<f64>| or_dash(share.map(|share| format!("{:.1}%", 100.0 * share)));
        let whole = |mean: Option<f64>| or_dash(mean.map(|mean| count(mean.round() as u64)));
        self.costs.push([
            work,
            device,
            &duration(figures.start_up_seconds),
            &duration(figures.upload_seconds),
            &bytes(figures.peak_bytes),
            &count(figures.most_members),
            &percent(figures.lane_occupancy),
            &whole(figures.transactions_per_set),
            &percent(figures.host_share),
        ]);
        self.traffic.push([
            work,
            device,
            &count(figures.batches),
            &or_dash(figures.batches_in_flight.map(|mean| format!("{mean:.1}"))),
            &count(figures.dispatches),
            &count(figures.submissions),
            &count(figures.waits),
            &count(figures.buffers_made),
            &bytes(figures.bytes_read_back),
            &bytes(figures.bytes_written),
            &whole(figures.bytes_per_action),
        ]);
    }
}

impl fmt::Display for DeviceTables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}", self.costs, self.traffic)
    }
}

pub(super) fn or_dash(text: Option<String>) -> String {
    text.unwrap_or("-".into())
}
