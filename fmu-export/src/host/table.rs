//! The table of `--inputs`.

use std::path::Path;

use fmu_core::{Error, Result};

use super::importer::Variable;
use crate::table::{self, Purpose, Wanted};

/// Values follow straight lines between rows, and hold before the first and after the last. Two rows with one
/// time make a jump. A Boolean holds each row's value up to the next. The default table drives nothing.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// They never fall.
    pub times: Vec<f64>,
    pub signals: Vec<Signal>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub reference: u32,
    pub is_boolean: bool,
    /// In the input's own unit, one for each time.
    values: Vec<f64>,
}

impl Table {
    pub fn read(path: &Path, inputs: &[&Variable]) -> Result<Self> {
        if inputs.is_empty() {
            return Err(Error::new("the FMU has no inputs to drive; name a source with --input"));
        }
        let wanted: Vec<_> =
            inputs.iter().map(|input| Wanted { name: &input.name, unit: &input.unit }).collect();
        let read =
            table::read(path, &wanted, Purpose::Inputs).map_err(|refusal| Error::new(refusal.message))?;
        let signal = |(position, values): (usize, _)| Signal {
            name: inputs[position].name.clone(),
            reference: inputs[position].reference,
            is_boolean: inputs[position].is_boolean,
            values,
        };
        Ok(Self {
            times: read.abscissa,
            signals: read.signals.into_iter().map(signal).collect(),
            warnings: read.warnings,
        })
    }

    /// A signal's value and rate at a time between row `next - 1` and row `next`.
    pub fn sample(&self, signal: &Signal, next: usize, time: f64) -> (f64, f64) {
        if next == 0 || next == self.times.len() || signal.is_boolean {
            return (signal.values[next.saturating_sub(1)], 0.0);
        }
        let (since, from) = (self.times[next - 1], signal.values[next - 1]);
        let rate = (signal.values[next] - from) / (self.times[next] - since);
        (from + rate * (time - since).max(0.0), rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_held_outside_the_table_and_joined_inside() {
        let table = Table { times: vec![1.0, 3.0], ..Table::default() };
        let signal = Signal { name: "u".into(), reference: 0, is_boolean: false, values: vec![2.0, 6.0] };
        let samples = [(0, 0.0), (1, 2.5), (2, 9.0)].map(|(next, time)| table.sample(&signal, next, time));
        assert_eq!(samples, [(2.0, 0.0), (5.0, 2.0), (6.0, 0.0)]);
    }
}
