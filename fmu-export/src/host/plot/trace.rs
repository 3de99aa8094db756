//! A waveform of any length in bounded memory, kept as an oscilloscope's peak detector keeps it.

/// One for each pixel of a panel's width.
pub const SLOTS: usize = 700;

/// A time and a value.
pub type Point = (f64, f64);

/// The lowest and the highest point in each slot of time.
pub struct Trace {
    span: (f64, f64),
    slots: Vec<Option<Slot>>,
}

#[derive(Clone, Copy)]
struct Slot {
    low: Point,
    high: Point,
}

impl Trace {
    pub fn new(span: (f64, f64)) -> Self {
        Self { span, slots: vec![None; SLOTS] }
    }

    /// Points may come in any order. What is not finite is left out.
    pub fn push(&mut self, point: Point) {
        if !point.1.is_finite() {
            return;
        }
        let index = ((point.0 - self.span.0) / (self.span.1 - self.span.0) * SLOTS as f64) as usize;
        let slot = self.slots[index.min(SLOTS - 1)].get_or_insert(Slot { low: point, high: point });
        if point.1 < slot.low.1 {
            slot.low = point;
        } else if point.1 > slot.high.1 {
            slot.high = point;
        }
    }

    /// Forwards along the highest points and back along the lowest. Both lie on a slow waveform, which so becomes a
    /// line, and they enclose a fast one.
    pub fn outline(&self) -> impl Iterator<Item = Point> {
        let slots = || self.slots.iter().flatten();
        slots().map(|slot| slot.high).chain(slots().rev().map(|slot| slot.low))
    }

    pub fn range(&self) -> Range {
        self.outline().map(|(_, value)| Range { low: value, high: value }).fold(Range::EMPTY, Range::union)
    }
}

#[derive(Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The largest magnitude in it.
    pub fn peak(self) -> f64 {
        self.high.max(-self.low).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_a_spike_of_one_sample() {
        let mut trace = Trace::new((0.0, 1e5));
        for k in 0..=100_000 {
            trace.push((f64::from(k), if k == 31_415 { 9.0 } else { f64::from(k % 3) }));
        }
        let outline: Vec<Point> = trace.outline().collect();
        let (highs, lows) = outline.split_at(SLOTS);
        assert!(highs.is_sorted_by_key(|point| point.0) && highs.contains(&(31_415.0, 9.0)));
        assert!(highs.iter().all(|point| point.1 >= 2.0) && lows.iter().all(|point| point.1 == 0.0));
    }
}
