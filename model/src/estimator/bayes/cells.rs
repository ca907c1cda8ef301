//! A number for each cell of the grid, laid out for vector instructions.

use std::ops::{Deref, DerefMut};

use super::vector::LANES;

/// The numbers start at a multiple of a vector's size in memory, where loads and stores are
/// fastest. A zero lies on either side, so that the outermost cells have neighbours to load.
pub(super) struct Cells {
    storage: Vec<f32>,
    start: usize,
    end: usize,
}

impl Cells {
    pub(super) fn new(values: &[f32]) -> Cells {
        let mut storage = vec![0.0; values.len() + LANES + 1];
        let start = LANES - storage.as_ptr().addr() / size_of::<f32>() % LANES;
        let end = start + values.len();
        storage[start..end].copy_from_slice(values);
        Cells { storage, start, end }
    }

    /// For each cell, the number of the cell below it.
    #[inline(always)]
    pub(super) fn below(&self) -> &[f32] {
        &self.storage[self.start - 1..self.end - 1]
    }

    /// For each cell, the number of the cell above it.
    #[inline(always)]
    pub(super) fn above(&self) -> &[f32] {
        &self.storage[self.start + 1..self.end + 1]
    }
}

impl Clone for Cells {
    fn clone(&self) -> Cells {
        Cells::new(self)
    }
}

impl Deref for Cells {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        &self.storage[self.start..self.end]
    }
}

impl DerefMut for Cells {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..self.end]
    }
}
