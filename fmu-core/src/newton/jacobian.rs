//! The matrix of `level - weight * rate` by the unknowns, and its factors.

use crate::budget::Budget;
use crate::linalg::{Lu, Pattern, SparseRows, SparseVector};
use crate::method::{Rows, System};

/// The factors that a large linear circuit keeps, one for each step size, hold this many entries in all.
const KEPT_ENTRIES: usize = 4_000_000;
const KEPT_FACTORS: usize = 32;
/// If the terms touch no more columns than this, only those are factorised again while the weight stays.
const WIDEST_BORDER: usize = 48;
/// They also have to be this many times fewer than all columns, since putting them last fills the factors.
pub const BORDER_RATIO: usize = 20;
/// A matrix with fewer entries is factorised faster than its factors are looked up and kept.
const COSTLY_ENTRIES: usize = 400;
/// What a factorisation costs for each entry of its factors.
const OPERATIONS_AN_ENTRY: usize = 6;

pub struct Jacobian {
    /// `level - weight * rate` over y.
    pub rows: SparseRows,
    row_parts: Vec<Parts>,
    pattern: Pattern,
    /// Entries from the rows themselves, and entries through the slope of a term.
    direct: Vec<(u32, Parts)>,
    indirect: Vec<Indirect>,
    /// How many columns come before all those that terms touch.
    linear_columns: usize,
    weight: f64,
    linear_values: Vec<f64>,
    values: Vec<f64>,
    /// All of these have the same pivots.
    factors: Vec<Factors>,
    current: usize,
    next_evicted: usize,
    /// Whether the pivots here are those that the caller keeps.
    in_step: bool,
}

#[derive(Clone, Copy)]
struct Parts {
    level: f64,
    rate: f64,
}

struct Indirect {
    slot: u32,
    slope: u32,
    parts: Parts,
    value: f64,
}

#[derive(Clone, Default)]
struct Factors {
    lu: Lu,
    /// The weight, if the linear columns are those for it, and whether the modes then decide the rest.
    weight: Option<f64>,
    steady: bool,
    modes: Vec<f64>,
}

/// What the matrix is taken at.
pub struct Point<'a> {
    pub slopes: &'a [f64],
    pub modes: &'a [f64],
    /// Whether the slopes follow from the modes, so that the factors can be kept.
    pub steady: bool,
    /// Added to the diagonal.
    pub shift: Option<(f64, &'a [f64])>,
}

impl Parts {
    /// By rising column.
    fn of_row(levels: &[(u32, f64)], rates: &[(u32, f64)]) -> Vec<(u32, Self)> {
        let levels = levels.iter().map(|&(column, level)| (column, Self { level, rate: 0.0 }));
        let mut entries = Vec::from_iter(
            levels.chain(rates.iter().map(|&(column, rate)| (column, Self { level: 0.0, rate }))),
        );
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|later, first| {
            first.1.rate = if first.0 == later.0 { later.1.rate } else { first.1.rate };
            first.0 == later.0
        });
        entries
    }
}

impl Jacobian {
    /// Without `with_rates` the weight has to stay zero, and the matrix is sparser.
    pub fn new(system: &System, equations: &Rows, with_rates: bool) -> Self {
        let (size, terms) = (system.unknowns.len(), system.term_span());
        let (mut rows, mut row_parts) = (SparseRows::default(), Vec::new());
        let (mut direct, mut indirect) = (Vec::new(), Vec::new());
        let mut states = equations.states.iter().enumerate().filter(|_| with_rates).peekable();
        for row in 0..size as u32 {
            let rate =
                states.next_if(|entry| *entry.1 == row).map_or(&[][..], |entry| equations.rates.row(entry.0));
            let entries = Parts::of_row(equations.levels.row(row as usize), rate);
            rows.push(entries.iter().map(|entry| (entry.0, 0.0)));
            row_parts.extend(entries.iter().map(|entry| entry.1));
            let of_unknowns = entries.iter().take_while(|entry| (entry.0 as usize) < size);
            direct.extend(of_unknowns.map(|&(column, parts)| ((row, column), parts)));
            for &(column, parts) in entries.iter().filter(|entry| terms.contains(&(entry.0 as usize))) {
                for slope in system.terms.kernel.slopes_of(column as usize - terms.start) {
                    let port = system.terms.kernel.slopes[slope].1;
                    let reads = system.terms.port_rows.row(port as usize);
                    for &(unknown, factor) in reads.iter().filter(|entry| (entry.0 as usize) < size) {
                        let parts = Parts { level: parts.level * factor, rate: parts.rate * factor };
                        indirect.push(((slope as u32, (row, unknown)), parts));
                    }
                }
            }
        }
        indirect.sort_by_key(|entry| entry.0.0);
        let places = direct.iter().map(|entry| entry.0).chain(indirect.iter().map(|entry| entry.0.1));
        let mut varies = vec![false; size];
        indirect.iter().for_each(|&((_, (_, column)), _)| varies[column as usize] = true);
        let border = Vec::from_iter((0..size as u32).filter(|&column| varies[column as usize]));
        let bordered = border.len() <= WIDEST_BORDER.min(size / BORDER_RATIO);
        let pattern = Pattern::new(size, places.collect(), if bordered { &border } else { &[] });
        let slot = |(row, column)| pattern.slot(row, column);
        Self {
            rows,
            row_parts,
            direct: direct.into_iter().map(|(place, parts)| (slot(place), parts)).collect(),
            indirect: Vec::from_iter(indirect.into_iter().map(|((slope, place), parts)| Indirect {
                slot: slot(place),
                slope,
                parts,
                value: 0.0,
            })),
            linear_columns: if bordered { size - border.len() } else { 0 },
            weight: f64::NAN,
            linear_values: vec![0.0; pattern.entry_count()],
            values: vec![0.0; pattern.entry_count()],
            pattern,
            factors: vec![Factors::default()],
            current: 0,
            next_evicted: 0,
            in_step: false,
        }
    }

    #[inline]
    pub fn set_weight(&mut self, weight: f64) {
        if weight != self.weight {
            self.weight = weight;
            let value = |parts: &Parts| parts.level - weight * parts.rate;
            self.rows.values_mut().zip(&self.row_parts).for_each(|(entry, parts)| *entry = value(parts));
            self.direct.iter().for_each(|(slot, parts)| self.linear_values[*slot as usize] = value(parts));
            self.indirect.iter_mut().for_each(|entry| entry.value = value(&entry.parts));
        }
    }

    /// Factorises on `pivots` while they serve, and otherwise replaces them. The error is an unknown that the
    /// equations leave free.
    #[inline]
    pub fn factor(&mut self, point: &Point, pivots: &mut Vec<u32>, budget: &mut Budget) -> Result<(), usize> {
        if !self.in_step {
            self.adopt(pivots);
        }
        let steady = point.steady && point.shift.is_none();
        if steady && self.select(point.modes) {
            return Ok(());
        }
        self.values.copy_from_slice(&self.linear_values);
        for entry in &self.indirect {
            self.values[entry.slot as usize] += entry.value * point.slopes[entry.slope as usize];
        }
        if let Some((shift, weights)) = point.shift {
            for (k, weight) in weights.iter().enumerate() {
                self.values[self.pattern.slot(k as u32, k as u32) as usize] += shift * weight;
            }
        }
        let factors = &mut self.factors[self.current];
        let same_weight = factors.weight.take() == Some(self.weight) && point.shift.is_none();
        budget.work.factorisations += 1;
        if !factors.lu.refactor(
            &self.pattern,
            &self.values,
            if same_weight { self.linear_columns } else { 0 },
        ) {
            self.pivot_anew(pivots)?;
        }
        let factors = &mut self.factors[self.current];
        budget.spend(factors.lu.entry_count() * OPERATIONS_AN_ENTRY);
        (factors.weight, factors.steady) = (point.shift.is_none().then_some(self.weight), steady);
        if steady {
            factors.modes.clear();
            factors.modes.extend_from_slice(point.modes);
        }
        Ok(())
    }

    /// Writes the solution for the right side in `rows`, which it uses up.
    #[inline]
    pub fn solve(&self, rows: &mut [f64], solution: &mut [f64]) {
        self.factors[self.current].lu.solve(&self.pattern, rows, solution);
    }

    pub fn solve_sparse(&self, rows: Vec<SparseVector>, budget: usize) -> Option<Vec<SparseVector>> {
        self.factors[self.current].lu.solve_sparse(&self.pattern, rows, budget)
    }

    pub fn is_mirrored(&self) -> bool {
        self.factors[self.current].lu.is_mirrored()
    }

    /// The effort of one residual and one solve.
    #[inline]
    pub fn effort(&self) -> usize {
        self.rows.entry_count() + self.factors[self.current].lu.entry_count()
    }

    /// To be called when the caller's pivots were replaced.
    pub fn expect_other_pivots(&mut self) {
        self.in_step = false;
    }

    #[cold]
    fn adopt(&mut self, pivots: &[u32]) {
        self.in_step = true;
        if self.factors[self.current].lu.pivots() != pivots {
            self.keep_only_current();
            self.factors[0].weight = None;
            self.factors[0].lu.forget_pivots();
        }
    }

    #[cold]
    fn pivot_anew(&mut self, pivots: &mut Vec<u32>) -> Result<(), usize> {
        self.keep_only_current();
        let lu = &mut self.factors[0].lu;
        let outcome =
            lu.factor(&self.pattern, &self.values, if lu.pivots().is_empty() { pivots } else { &[] });
        pivots.clear();
        pivots.extend_from_slice(lu.pivots());
        outcome
    }

    fn keep_only_current(&mut self) {
        self.factors.swap(0, std::mem::take(&mut self.current));
        self.factors.truncate(1);
    }

    /// Makes the factors for the weight and these modes current, or else a place for them.
    fn select(&mut self, modes: &[f64]) -> bool {
        let fits = |factors: &Factors| {
            factors.steady && factors.weight == Some(self.weight) && factors.modes.iter().eq(modes)
        };
        if fits(&self.factors[self.current]) {
            return true;
        }
        if let Some(found) = self.factors.iter().position(fits) {
            self.current = found;
            return true;
        }
        let last = &self.factors[self.current];
        if last.weight.is_some() && self.is_costly() {
            if self.factors.len() < KEPT_FACTORS.min(KEPT_ENTRIES / last.lu.entry_count()) {
                self.factors.push(last.clone());
                self.current = self.factors.len() - 1;
            } else {
                self.next_evicted = (self.next_evicted + 1) % self.factors.len();
                self.current = self.next_evicted;
            }
        }
        false
    }

    /// Whether the matrix is so large that a step size is worth keeping for its factors.
    fn is_costly(&self) -> bool {
        self.pattern.entry_count() > COSTLY_ENTRIES
    }
}
