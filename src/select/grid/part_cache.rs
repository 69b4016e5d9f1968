//! The parts of a plan that are kept for later calls.

use std::ops::Range;
use std::sync::{Arc, RwLock};

use rustc_hash::FxHashMap;

/// Parts are kept until they hold this many weights of precoders, which is some tens of megabytes.
const CACHED_WEIGHTS: usize = 1 << 20;

/// Parts by the positions of their rows.
///
/// It never waits for its lock: in a forked child, the thread that holds that does not exist.
pub struct PartCache<Part>(RwLock<Contents<Part>>);

struct Contents<Part> {
    by_rows: FxHashMap<Range<usize>, Arc<Part>>,
    /// The weights that count towards [`CACHED_WEIGHTS`].
    weights: usize,
}

impl<Part> PartCache<Part> {
    /// Makes a cache with no parts.
    pub fn new() -> Self {
        Self(RwLock::new(Contents { by_rows: FxHashMap::default(), weights: 0 }))
    }

    /// Looks up the part with these `rows`.
    pub fn get(&self, rows: &Range<usize>) -> Option<Arc<Part>> {
        self.0.try_read().ok()?.by_rows.get(rows).cloned()
    }

    /// Keeps a part, if there is room for so many `weights`.
    pub fn keep(&self, rows: Range<usize>, part: &Arc<Part>, weights: usize) {
        if let Ok(mut contents) = self.0.try_write()
            && contents.weights + weights <= CACHED_WEIGHTS
        {
            contents.weights += weights;
            contents.by_rows.insert(rows, part.clone());
        }
    }
}
