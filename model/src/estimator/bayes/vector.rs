//! Passes over the grid, in a form that compiles to vector instructions.
//!
//! A seed must give the same bits on every CPU. So sums run in [`LANES`] lanes and in a fixed order
//! whatever the width of the hardware, and Rust neither reorders nor fuses floating-point operations.

/// The number of cells is a multiple of this.
pub(super) const LANES: usize = 8;

type Group = [f32; LANES];

/// Sets each cell of `to` to `formula` of the same cell's numbers in `from`.
#[inline(always)]
pub(super) fn combine<const N: usize>(
    to: &mut [f32],
    from: [&[f32]; N],
    formula: impl Fn([f32; N]) -> f32,
) {
    let to = to.as_chunks_mut().0;
    let from = groups(from, to.len());
    for (group, to) in to.iter_mut().enumerate() {
        *to = evaluate(from, group, &formula);
        keep_groups_apart();
    }
}

/// Replaces each of `values` by `formula` of it and the same cell in `others`, and sums the results.
#[inline(always)]
pub(super) fn combine_and_sum(
    values: &mut [f32],
    others: &[f32],
    formula: impl Fn(f32, f32) -> f32,
) -> f32 {
    let mut sums = [0.0; LANES];
    for (values, others) in
        values.as_chunks_mut::<LANES>().0.iter_mut().zip(others.as_chunks::<LANES>().0)
    {
        let (mut results, others) = (*values, *others);
        for lane in 0..LANES {
            results[lane] = formula(results[lane], others[lane]);
            sums[lane] += results[lane];
        }
        *values = results;
    }
    sums.iter().sum()
}

/// The sum over all cells of `formula` of the cell's numbers in `from`.
#[inline(always)]
pub(super) fn sum<const N: usize>(from: [&[f32]; N], formula: impl Fn([f32; N]) -> f32) -> f32 {
    let count = from[0].len() / LANES;
    let from = groups(from, count);
    let mut sums = [0.0; LANES];
    for group in 0..count {
        let terms = evaluate(from, group, &formula);
        for lane in 0..LANES {
            sums[lane] += terms[lane];
        }
    }
    sums.iter().sum()
}

#[inline(always)]
fn groups<const N: usize>(from: [&[f32]; N], count: usize) -> [&[Group]; N] {
    from.map(|values| &values.as_chunks().0[..count])
}

#[inline(always)]
fn evaluate<const N: usize>(
    from: [&[Group]; N],
    group: usize,
    formula: &impl Fn([f32; N]) -> f32,
) -> Group {
    let mut results = [0.0; LANES];
    for (lane, result) in results.iter_mut().enumerate() {
        *result = formula(std::array::from_fn(|input| from[input][group][lane]));
    }
    results
}

/// Costs no instruction. Without it the compiler fills a vector with one lane of eight groups, and
/// the shuffling takes longer than the arithmetic.
#[inline(always)]
fn keep_groups_apart() {
    std::hint::black_box(());
}
