//! The linear circuit that one choice of the modes makes: y = Y z and z' = A z.

use std::cell::OnceCell;

use nalgebra::{DMatrix, DVector};

use super::{KrylovSpace, Layout};
use crate::budget::Budget;
use crate::events::{Reading, fingerprint};
use crate::linalg::{Exponential, eigenvalues};
use crate::model::CompiledModel;
use crate::newton::{Failure, Tangent};
use crate::outputs::{OutputEquation, Probe};

/// A natural mode is gone after this many time constants.
const LIFETIME: f64 = 25.0;
/// Without eigenvalues, ringing is assumed in this many decades, each with this damping ratio.
const ASSUMED: (i32, f64) = (24, 0.01);

pub struct Configuration {
    pub modes: Vec<f64>,
    pub key: u64,
    /// Y transposed: a column of weights on z for each entry of y.
    pub values: DMatrix<f64>,
    pub exponential: Exponential,
    /// The entries of z that each state event reads, with their weights in the level, the half width and the size.
    levels: Vec<(usize, [f64; 3])>,
    /// Where each state event's begin, and where the last one's end.
    level_starts: Vec<usize>,
    pub has_moving_levels: bool,
    pub is_plain: bool,
    /// For each integrand, a row over z for each of its probes.
    pub integrand_rows: Vec<Vec<f64>>,
    /// The same for each equation that has been read.
    equation_rows: Vec<Vec<f64>>,
    /// One row for each equation, up to the last that has been read and whose row is its value. The rest are NaN.
    pub plain_rows: Vec<f64>,
    /// Most configurations are only tried at an event, and never need it.
    spectrum: OnceCell<Vec<NaturalMode>>,
}

struct NaturalMode {
    gone_at: f64,
    time_constant: f64,
    /// The time in which it turns by one radian.
    radian: f64,
}

impl Configuration {
    pub fn new(
        compiled: &CompiledModel,
        layout: &Layout,
        space: Option<&KrylovSpace>,
        tangent: &mut Tangent,
        modes: &[f64],
        budget: &mut Budget,
    ) -> Result<Self, Failure> {
        let (system, size) = (compiled.system(), layout.size);
        let (generator, mut matrix) = (layout.generator(compiled), DMatrix::zeros(size, size));
        matrix.view_range_mut(layout.generators.., layout.generators..).copy_from(&generator);
        let signals = layout.signals(compiled, &generator).insert_rows(0, layout.generators, 0.0);
        let values = values(compiled, layout, space, &signals, tangent, modes, budget)?;
        let mut rates = DMatrix::zeros(system.state_count(), size);
        for state in 0..system.state_count() {
            rates.set_row(state, &weights(&values, system.rows.rates.row(state)).transpose());
        }
        if let Some(space) = space {
            rates = space.project(&rates);
        }
        matrix.rows_mut(0, layout.states).copy_from(&rates);
        let integrand_rows: Vec<_> =
            compiled.integrands.iter().map(|equation| rows(&values, &matrix, equation)).collect();
        for (k, &integral) in layout.integrals.iter().enumerate() {
            matrix.row_mut(layout.states + k).copy_from_slice(&integrand_rows[integral]);
        }
        let (mut levels, mut level_starts) = (Vec::new(), vec![0]);
        for position in 0..system.state_events.len() {
            let [level, half_width] = [0, 1].map(|k| system.indicator_rows.row(2 * position + k));
            let sizes = |k: usize| {
                level.iter().map(|&(column, factor)| (factor * values[(k, column as usize)]).abs()).sum()
            };
            let (level, half_width) = (weights(&values, level), weights(&values, half_width));
            let entries = (0..size).map(|k| (k, [level[k], half_width[k], sizes(k)]));
            levels.extend(entries.filter(|entry| entry.1 != [0.0; 3]));
            level_starts.push(levels.len());
        }
        let moves = |&(k, [level, half_width, _]): &(usize, [f64; 3])| {
            (level != 0.0 || half_width != 0.0) && !layout.is_constant(k)
        };
        let has_moving_levels = levels.iter().any(moves);
        let sampled = has_moving_levels || layout.integrals.len() < compiled.integrands.len();
        Ok(Self {
            modes: modes.to_vec(),
            key: fingerprint(modes),
            values,
            spectrum: if sampled { OnceCell::new() } else { Vec::new().into() },
            exponential: Exponential::new(matrix),
            levels,
            level_starts,
            has_moving_levels,
            is_plain: !has_moving_levels && compiled.integrands.is_empty(),
            integrand_rows,
            equation_rows: Vec::new(),
            plain_rows: Vec::new(),
        })
    }

    #[inline]
    pub fn reading(&self, position: usize, z: &[f64]) -> Reading {
        let mut reading = Reading::default();
        for &(k, [level, half_width, size]) in
            &self.levels[self.level_starts[position]..self.level_starts[position + 1]]
        {
            let z = z[k];
            reading.level += level * z;
            reading.half_width += half_width * z;
            reading.size += size * z.abs();
        }
        reading
    }

    /// A row over z for each probe of the equation that always comes with this number.
    #[inline]
    pub fn rows_of(&mut self, number: usize, equation: &OutputEquation) -> &[f64] {
        if self.equation_rows.get(number).is_none_or(Vec::is_empty) {
            self.add_rows(number, equation);
        }
        &self.equation_rows[number]
    }

    #[cold]
    fn add_rows(&mut self, number: usize, equation: &OutputEquation) {
        self.equation_rows.resize(self.equation_rows.len().max(number + 1), Default::default());
        let rows = rows(&self.values, self.exponential.generator(), equation);
        if equation.is_inner {
            self.plain_rows.resize(self.plain_rows.len().max((number + 1) * rows.len()), f64::NAN);
            self.plain_rows[number * rows.len()..][..rows.len()].copy_from_slice(&rows);
        }
        self.equation_rows[number] = rows;
    }

    /// How far apart samples may lie, `age` after the last discontinuity, so that no natural mode passes unseen.
    /// A decay is followed in steps of `growth` times its age.
    #[inline]
    pub fn spacing(&self, age: f64, growth: f64) -> f64 {
        let alive = self
            .spectrum
            .get_or_init(|| spectrum(self.exponential.generator()))
            .iter()
            .take_while(|mode| age < mode.gone_at);
        alive.fold(f64::INFINITY, |least, mode| {
            let decay = if mode.gone_at < f64::INFINITY { growth * age } else { 0.0 };
            least.min(mode.radian).min(mode.time_constant.max(decay))
        })
    }

    pub fn bytes(&self) -> usize {
        let rows =
            self.equation_rows.iter().map(|rows| rows.len() + 3).sum::<usize>() + self.plain_rows.len();
        4096 + self.exponential.bytes()
            + (self.values.len() + 4 * self.levels.len() + self.level_starts.len() + rows) * size_of::<f64>()
    }
}

fn values(
    compiled: &CompiledModel,
    layout: &Layout,
    space: Option<&KrylovSpace>,
    signals: &DMatrix<f64>,
    tangent: &mut Tangent,
    modes: &[f64],
    budget: &mut Budget,
) -> Result<DMatrix<f64>, Failure> {
    let system = compiled.system();
    let mut y = system.blank();
    let one = y.len() - 1;
    y[one] = 0.0;
    tangent.linearise(system, &y, modes, budget)?;
    let mut values = DMatrix::zeros(layout.size, y.len());
    for position in (0..layout.states).chain(layout.generators..=layout.one) {
        let states: Vec<f64> = match space {
            _ if position >= layout.states => Vec::new(),
            Some(space) => space.direction(position).to_vec(),
            None => (0..layout.states).map(|state| f64::from(state == position)).collect(),
        };
        y[system.signal_span()].iter_mut().zip(&signals.row(position)).for_each(|(y, weight)| *y = *weight);
        y[one] = f64::from(position == layout.one);
        match position == layout.one {
            true => tangent.offset(system, &mut y)?,
            false => tangent.first(system, &states, &mut y)?,
        }
        values.row_mut(position).copy_from_slice(&y);
    }
    Ok(values)
}

/// A row over y as weights on z.
fn weights(values: &DMatrix<f64>, row: &[(u32, f64)]) -> DVector<f64> {
    let mut sum = DVector::zeros(values.nrows());
    row.iter().for_each(|&(column, factor)| sum.axpy(factor, &values.column(column as usize), 1.0));
    sum
}

fn rows(values: &DMatrix<f64>, matrix: &DMatrix<f64>, equation: &OutputEquation) -> Vec<f64> {
    let row = |probe: &Probe| weights(values, &probe.value) + matrix.tr_mul(&weights(values, &probe.rate));
    equation.probes.iter().flat_map(|probe| row(probe).as_slice().to_vec()).collect()
}

/// The natural modes, the longest lived first.
fn spectrum(matrix: &DMatrix<f64>) -> Vec<NaturalMode> {
    // Without eigenvalues, assume a ringing mode in every decade that the matrix could reach.
    let guessed = || {
        (0..ASSUMED.0)
            .map(|decade| matrix.norm() / 10f64.powi(decade))
            .map(|rate| (-ASSUMED.1 * rate, rate))
            .collect()
    };
    let mode = |(re, im): (f64, f64)| NaturalMode {
        gone_at: if re < 0.0 { -LIFETIME / re } else { f64::INFINITY },
        time_constant: 1.0 / re.abs(),
        radian: 1.0 / im.abs(),
    };
    let eigenvalues = eigenvalues(matrix.clone()).unwrap_or_else(guessed).into_iter();
    let mut modes: Vec<_> =
        eigenvalues.filter(|&(re, im)| im > 0.0 || (im == 0.0 && re != 0.0)).map(mode).collect();
    modes.sort_by(|a, b| b.gone_at.total_cmp(&a.gone_at));
    modes
}
