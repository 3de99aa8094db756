//! Disjoint sets of a few items each.

use std::collections::BTreeMap;

/// Each is named by its least item, which makes ground the name of its set.
pub struct Sets<T>(BTreeMap<T, T>);

impl<T> Default for Sets<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Copy + Ord> Sets<T> {
    pub fn least(&self, mut item: T) -> T {
        while let Some(&lesser) = self.0.get(&item) {
            item = lesser;
        }
        item
    }

    pub fn join(&mut self, a: T, b: T) {
        let (a, b) = (self.least(a), self.least(b));
        if a != b {
            self.0.insert(a.max(b), a.min(b));
        }
    }
}
