//! The evidence of coded words: each quantizer level is as likely as its word is near the bits.

use std::sync::Arc;

use super::Evidence;
use super::density::{Density, LEAST_LIKELIHOOD};
use super::filter::Heard;
use super::grid::Grid;
use crate::design::Design;
use crate::quantizer::Levels;

/// Where a grid cell and a quantizer cell overlap. Either may be the finer.
struct Piece {
    cell: u16,
    index: u16,
    /// Its share of the grid cell.
    share: f32,
    centre: f32,
}

/// What all flows share.
pub(super) struct Codebook {
    design: Arc<Design>,
    pieces: Vec<Piece>,
    /// The likelihood of a word by how many more flips it needs than the nearest. The last entry
    /// also stands for any more.
    likelihoods: Vec<f32>,
}

impl Codebook {
    pub(super) fn new(design: Arc<Design>, quantizer: &Levels, grid: &Grid) -> Codebook {
        let boundaries: Vec<f64> =
            quantizer.boundaries().iter().map(|&value| grid.position(value)).collect();
        let mut pieces = Vec::new();
        let mut index = 0;
        for (cell, &centre) in (0..).zip(grid.centres.iter()) {
            let (mut low, end) = (f64::from(centre) - 0.5, f64::from(centre) + 0.5);
            while low < end {
                index += boundaries[index..].iter().take_while(|&&edge| edge <= low).count();
                let high = boundaries.get(index).map_or(end, |edge| edge.min(end));
                let (share, centre) = ((high - low) as f32, ((low + high) / 2.0) as f32);
                pieces.push(Piece { cell, index: index as u16, share, centre });
                low = high;
            }
        }
        let odds = design.crossover / (1.0 - design.crossover);
        let likelihoods = std::iter::successors(Some(1.0), |likelihood| Some(likelihood * odds))
            .map(|likelihood| likelihood as f32)
            .take_while(|&likelihood| likelihood > LEAST_LIKELIHOOD)
            .take(1 << 16)
            .chain([LEAST_LIKELIHOOD])
            .collect();
        Codebook { design, pieces, likelihoods }
    }
}

/// Holds a message's bits apart from the density until the message is over, because averaging
/// over a grid cell is right only for the likelihood of all of them together.
#[derive(Clone)]
pub(super) struct Words {
    codebook: Arc<Codebook>,
    /// From the bits of the current message to each level's word, less the least such distance.
    distances: Vec<u32>,
}

impl Words {
    pub(super) fn new(codebook: Arc<Codebook>) -> Words {
        Words { distances: vec![0; 1 << codebook.design.crc.message_bits], codebook }
    }

    /// Each piece, with its part in its grid cell's likelihood.
    fn pieces(&self) -> impl Iterator<Item = (&Piece, f32)> {
        let Codebook { pieces, likelihoods, .. } = &*self.codebook;
        pieces.iter().map(|piece| {
            let distance = self.distances[usize::from(piece.index)] as usize;
            (piece, piece.share * likelihoods[distance.min(likelihoods.len() - 1)])
        })
    }
}

impl Evidence for Words {
    #[inline(always)]
    fn hear(&mut self, _: &Grid, _: &mut Density, &Heard { bits, .. }: &Heard) {
        let Design { code, crc, .. } = &*self.codebook.design;
        // The CRC and the code are both linear, so in Gray order each word is one XOR from the last.
        let row = |bit: u32| code.encode(crc.protect(1 << bit), bits.positions()).packed;
        let rows: Vec<u64> = (0..crc.message_bits).map(row).collect();
        let mut flips = bits.packed;
        self.distances[0] += flips.count_ones();
        for step in 1..self.distances.len() {
            flips ^= rows[step.trailing_zeros() as usize];
            self.distances[step ^ step >> 1] += flips.count_ones();
        }
        let least = self.distances.iter().copied().min().unwrap_or_default();
        self.distances.iter_mut().for_each(|distance| *distance -= least);
    }

    #[inline(always)]
    fn end_message(&mut self, density: &mut Density) {
        let mut likelihoods = vec![0.0; density.cells()];
        self.pieces().for_each(|(piece, part)| likelihoods[usize::from(piece.cell)] += part);
        density.weigh(&likelihoods, |likelihood| likelihood, |likelihood| likelihood);
        self.distances.fill(0);
    }

    fn mean(&self, _: &Grid, density: &Density) -> f64 {
        let (mut total, mut moment) = (0.0, 0.0);
        for (piece, part) in self.pieces() {
            let mass = f64::from(density.mass(piece.cell.into())) * f64::from(part);
            total += mass;
            moment += mass * f64::from(piece.centre);
        }
        moment / total
    }
}
