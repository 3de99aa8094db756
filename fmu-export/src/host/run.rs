//! Stepping an instance from start to stop, with its inputs from a table.

use fmu_core::{Error, Result};

use super::importer::{Instance, Variable};
use super::table::Table;

/// Results are wanted at `start`, after every `step`, and at `stop`.
#[derive(Clone, Copy)]
pub struct Grid {
    pub start: f64,
    pub stop: f64,
    pub step: f64,
}

impl Grid {
    /// A stop time that is a whole number of steps but for rounding gets no sliver of a step.
    pub fn steps(&self) -> f64 {
        ((self.stop - self.start) / self.step * (1.0 - 1e-12)).ceil().max(1.0)
    }

    fn time(&self, index: u64) -> f64 {
        if index as f64 >= self.steps() { self.stop } else { self.start + index as f64 * self.step }
    }
}

/// How a run treats the table's rows that lie between two times of its grid.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Corners {
    /// The FMU takes no input derivatives: each input holds its value over a whole step.
    Ignored,
    /// A step ends at each, so that the inputs are exact.
    Followed,
    /// The same with a result at each. A `mean` covers one step, and none may go unreported.
    Reported,
}

/// Variables that are read together, and the room for their values.
pub struct Reading {
    references: Vec<u32>,
    are_booleans: Vec<bool>,
    values: Vec<f64>,
}

impl Reading {
    pub fn of<'v>(variables: impl Iterator<Item = &'v Variable>) -> Self {
        let (references, are_booleans): (Vec<_>, _) = variables.map(|v| (v.reference, v.is_boolean)).unzip();
        Self { values: vec![0.0; references.len()], references, are_booleans }
    }
}

pub struct Run<'a> {
    instance: Instance<'a>,
    table: &'a Table,
    grid: Grid,
    corners: Corners,
    time: f64,
    /// The first time of the grid, and the first row of the table, that lie ahead.
    next_index: u64,
    next_row: usize,
}

impl<'a> Run<'a> {
    /// Where the table jumps at the start, the circuit settles to the values before the jump.
    pub fn start(instance: Instance<'a>, table: &'a Table, grid: Grid, corners: Corners) -> Result<Self> {
        let next_row = table.times.partition_point(|&time| time + rounding(time) < grid.start);
        let mut run = Self { instance, table, grid, corners, time: grid.start, next_index: 1, next_row };
        run.instance.enter_initialisation(grid.start)?;
        run.set_inputs(false)?;
        run.instance.exit_initialisation()?;
        run.pass_rows();
        run.set_inputs(true)?;
        Ok(run)
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// The present values. A Boolean is read as one or zero.
    pub fn read<'r>(&mut self, reading: &'r mut Reading) -> Result<&'r [f64]> {
        let Reading { references, are_booleans, values } = reading;
        let mut start = 0;
        for alike in are_booleans.chunk_by(|a, b| !a && !b) {
            let span = start..start + alike.len();
            match alike[0] {
                true => values[start] = self.instance.get_boolean(references[start])?.into(),
                false => self.instance.get(&references[span.clone()], &mut values[span.clone()])?,
            }
            start = span.end;
        }
        Ok(values)
    }

    /// The next time of the grid, unless the run has ended.
    pub fn next_time(&self) -> Option<f64> {
        (self.time < self.grid.stop).then(|| self.grid.time(self.next_index))
    }

    /// Goes to the next time that has a result, if there is one. At a jump, the result is the one after it.
    pub fn advance(&mut self) -> Result<bool> {
        let Some(target) = self.next_time() else { return Ok(false) };
        while let Some(corner) = self.corner_before(target) {
            self.step_to(corner)?;
            if self.corners == Corners::Reported {
                return Ok(true);
            }
        }
        self.step_to(target)?;
        self.next_index += 1;
        Ok(true)
    }

    pub fn finish(self) -> Result<()> {
        self.instance.terminate()
    }

    fn corner_before(&self, target: f64) -> Option<f64> {
        let corner = *self.table.times.get(self.next_row)?;
        (self.corners != Corners::Ignored && corner + rounding(corner) < target).then_some(corner)
    }

    fn step_to(&mut self, time: f64) -> Result<()> {
        if time <= self.time {
            return Err(Error::new(format!("the step is too short to advance the time from {time:?} s")));
        }
        let whole = (time - self.time - self.grid.step).abs() <= rounding(time);
        self.set_inputs(true)?;
        self.instance.step(self.time, if whole { self.grid.step } else { time - self.time })?;
        self.time = time;
        let rows_for_a_jump = if self.table.signals.iter().any(|signal| signal.is_boolean) { 1 } else { 2 };
        if self.pass_rows() >= rows_for_a_jump || self.corners == Corners::Ignored {
            self.set_inputs(true)?;
        }
        Ok(())
    }

    /// Returns how many rows the present time has reached since the last call.
    fn pass_rows(&mut self) -> usize {
        let reached = self.time + rounding(self.time);
        let passed = self.table.times[self.next_row..].iter().take_while(|&&time| time <= reached).count();
        self.next_row += passed;
        passed
    }

    fn set_inputs(&mut self, with_rates: bool) -> Result<()> {
        for signal in &self.table.signals {
            let (value, rate) = self.table.sample(signal, self.next_row, self.time);
            if signal.is_boolean {
                self.instance.set_boolean(signal.reference, value > 0.5)?;
                continue;
            }
            self.instance.set(signal.reference, value)?;
            if with_rates && self.corners != Corners::Ignored {
                self.instance.set_rate(signal.reference, rate)?;
            }
        }
        Ok(())
    }
}

/// Times this close are one: a table's 0.3 and three steps of 0.1.
fn rounding(time: f64) -> f64 {
    8.0 * f64::EPSILON * time.abs()
}
