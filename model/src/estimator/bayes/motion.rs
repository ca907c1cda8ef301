//! The two steps by which the process moves a density.

use super::cells::Cells;
use super::grid::Grid;
use super::vector::{LANES, combine};
use crate::time::Span;

/// What the process does over one gap.
#[derive(Clone)]
pub(super) struct Motion {
    pub(super) gap: Span,
    /// The share of its way to the mean that the signal is expected to go.
    pub(super) pull: f64,
    /// Together they add the variance that the gap does.
    pub(super) blurs: Vec<Blur>,
}

impl Motion {
    pub(super) fn over(gap: Span, grid: &Grid) -> Motion {
        // A pass that moves a sixth each way has a Gaussian's kurtosis. After four, the density
        // is smooth enough for twice the stride, so the passes grow only as the gap's logarithm.
        let variance = grid.process.spread(gap) / grid.width / grid.width;
        let (mut left, mut blurs) = (variance, Vec::new());
        while left > 1e-3 * variance {
            let stride = 1_usize << (blurs.len() / 4);
            let square = (stride * stride) as f64;
            let added = if left < 0.4 * square { left } else { square / 3.0 };
            blurs.push(Blur { stride, share: (added / square / 2.0) as f32 });
            left -= added;
        }
        Motion { gap, pull: -libm::expm1(-grid.process.theta * gap.units()), blurs }
    }
}

/// Moves each cell's mass, its weight times `scale`, the share `pull` of its way to the mean, and
/// splits it between the two cells where it lands.
#[inline(always)]
pub(super) fn shrink(from: &Cells, scale: f32, to: &mut [f32], grid: &Grid, pull: f32) {
    let (distances, half) = (&grid.distances, from.len() / 2);
    if pull * distances[0] > 1.0 {
        return shrink_far(from, scale, to, &grid.centres, pull);
    }
    // The usual case: nothing moves further than the next cell, so each gains from its outer one.
    let leaving = |weight: f32, distance: f32| weight * scale * distance * pull;
    let moved = |[weight, distance, outer_weight, outer_distance]: [f32; 4]| {
        weight * scale - leaving(weight, distance) + leaving(outer_weight, outer_distance)
    };
    let lower = [&from[..], distances, from.below(), distances.below()];
    let upper = [&from[..], distances, from.above(), distances.above()];
    // The mean may lie inside a group, so the group that ends just above it is done again.
    let (split, last) = (half - half % LANES, half + 1 - LANES);
    combine(&mut to[..split], lower, moved);
    combine(&mut to[split..], upper.map(|values| &values[split..]), moved);
    combine(&mut to[last..=half], lower.map(|values| &values[last..]), moved);
    // The two cells beside the mean gain from both sides.
    for cell in [half - 1, half] {
        to[cell] += leaving(from[cell + 1], distances[cell + 1]);
    }
}

fn shrink_far(from: &[f32], scale: f32, to: &mut [f32], centres: &[f32], pull: f32) {
    let last = from.len() - 1;
    to.fill(0.0);
    for (weight, centre) in from.iter().zip(centres) {
        let (mass, place) = (weight * scale, centre * (1.0 - pull) + centres[last]);
        let cell = (place as usize).min(last - 1);
        let upper = mass * (place - cell as f32);
        to[cell] += mass - upper;
        to[cell + 1] += upper;
    }
}

/// Moves `share` of each cell's mass `stride` cells each way. What would leave the grid stays.
#[derive(Clone, Copy)]
pub(super) struct Blur {
    stride: usize,
    share: f32,
}

impl Blur {
    /// Each result goes through `finish`, which so needs no pass of its own.
    #[inline(always)]
    pub(super) fn apply(self, from: &Cells, to: &mut [f32], finish: impl Fn(f32) -> f32) {
        let Blur { stride, share } = self;
        let (cells, kept) = (from.len(), 1.0 - 2.0 * share);
        let inner = |[mass, below, above]: [f32; 3]| finish(kept * mass + share * (below + above));
        let outer = |mass: f32, inward: f32| finish((kept + share) * mass + share * inward);
        if stride == 1 {
            combine(to, [from, from.below(), from.above()], inner);
            to[0] = outer(from[0], from[1]);
            to[cells - 1] = outer(from[cells - 1], from[cells - 2]);
            return;
        }
        let masses = from[stride..].iter().zip(from.iter().zip(&from[2 * stride..]));
        for (to, (&mass, (&below, &above))) in to[stride..].iter_mut().zip(masses) {
            *to = inner([mass, below, above]);
        }
        for (low, high) in (0..stride).zip(cells - stride..) {
            to[low] = outer(from[low], from[low + stride]);
            to[high] = outer(from[high], from[high - stride]);
        }
    }
}
