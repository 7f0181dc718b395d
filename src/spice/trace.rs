//! What a simulation gives back.

use serde::{Deserialize, Serialize};

use super::Wave;

/// A table with one column for each watched node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    /// The time of each row, or in a scan the index of its line.
    pub axis: Vec<f64>,
    pub names: Vec<String>,
    pub columns: Vec<Vec<f64>>,
}

impl Trace {
    /// The rows of a transient in the `span_s` up to `end_s`. If the steps are too long for that to
    /// show a change, the row before them too.
    pub fn rows_before(&self, end_s: f64, span_s: f64) -> std::ops::Range<usize> {
        let end = self.axis.partition_point(|&at| at <= end_s);
        let start = self.axis.partition_point(|&at| at < end_s - span_s);
        start.min(end.saturating_sub(2))..end
    }

    /// The column of a node that the job watched.
    pub fn column(&self, name: &str) -> &[f64] {
        let index = self.names.iter().position(|watched| watched == name);
        &self.columns[index.expect("a judge reads only what its plan watched")]
    }

    pub fn wave(&self, name: &str) -> Wave {
        Wave::new(self.axis.iter().copied().zip(self.column(name).iter().copied()))
    }

    pub fn row(&self, index: usize) -> Vec<f64> {
        self.columns.iter().map(|column| column[index]).collect()
    }
}
