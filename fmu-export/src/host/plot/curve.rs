//! One variable in a plot.

use super::trace::{Range, Trace};
use crate::host::importer::Variable;

/// The ripple of a mean may be this many times as high as the mean before the axis cuts it off. Switching losses have
/// peaks that would leave nothing of their mean to be seen.
const TALLEST_RIPPLE: f64 = 10.0;

pub struct Curve {
    pub name: String,
    pub unit: String,
    /// Its place in a row.
    pub column: usize,
    /// Its values at the rows, and between them unless it is a mean.
    pub line: Trace,
    /// For a mean over the communication step: the waveform that it averages.
    pub ripple: Option<Trace>,
}

impl Curve {
    pub fn new(variable: &Variable, column: usize, is_mean: bool, span: (f64, f64)) -> Self {
        Self {
            name: variable.name.clone(),
            unit: variable.unit.clone(),
            column,
            line: Trace::new(span),
            ripple: is_mean.then(|| Trace::new(span)),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.whole_range().peak() == 0.0
    }

    /// What its axis has to cover.
    pub fn range(&self) -> Range {
        if self.cut_ripple().is_some() { self.line.range() } else { self.whole_range() }
    }

    /// The range of a ripple that is too high to be shown whole.
    pub fn cut_ripple(&self) -> Option<Range> {
        let (ripple, mean) = (self.ripple.as_ref()?.range(), self.line.range().peak());
        (mean > 0.0 && ripple.peak() > TALLEST_RIPPLE * mean).then_some(ripple)
    }

    fn whole_range(&self) -> Range {
        self.ripple.iter().map(Trace::range).fold(self.line.range(), Range::union)
    }
}
