//! The crossover probability that a filter weighs bits by: given, or learnt from those bits.
//!
//! Before each bit the filter knows how likely it is to have been sent, so the bit is evidence of
//! the crossover as well. A posterior over a few values takes it in.

use super::density::{Density, LEAST_LIKELIHOOD};

const VALUES: [f32; 24] = [
    0.001, 0.004, 0.008, 0.013, 0.02, 0.03, 0.04, 0.05, 0.065, 0.08, 0.1, 0.12, 0.14, 0.16, 0.18,
    0.2, 0.225, 0.25, 0.275, 0.3, 0.325, 0.35, 0.38, 0.41,
];
/// The chance at each bit that the channel has changed to any of them.
const CHANGE: f32 = 2e-5;

#[derive(Clone)]
pub(super) struct Crossover {
    value: f32,
    posterior: Option<[f32; VALUES.len()]>,
}

impl Crossover {
    pub(super) fn new(given: f64, learns: bool) -> Crossover {
        let even = 1.0 / VALUES.len() as f32;
        let value = if learns { VALUES.iter().sum::<f32>() * even } else { given as f32 };
        Crossover { value, posterior: learns.then_some([even; VALUES.len()]) }
    }

    pub(super) fn learnt(&self) -> Option<f64> {
        self.posterior.map(|_| self.value.into())
    }

    /// Weighs the density by one bit. `depth` gives how far a cell's centre lies inside the values
    /// that would have sent it, in cells.
    #[inline(always)]
    pub(super) fn weigh(
        &mut self,
        centres: &[f32],
        density: &mut Density,
        depth: impl Fn(f32) -> f32,
    ) {
        let (least, contrast) = (self.value.max(LEAST_LIKELIHOOD), 1.0 - 2.0 * self.value);
        let likelihood = density.weigh(centres, depth, |depth| {
            let agreeing = super::density::at_least(0.5 + depth, 0.0);
            least + contrast * if agreeing < 1.0 { agreeing } else { 1.0 }
        });
        let Some(posterior) = &mut self.posterior else { return };
        let was_sent = ((likelihood - least) / contrast).clamp(0.0, 1.0);
        for (mass, value) in posterior.iter_mut().zip(VALUES) {
            *mass *= value + (1.0 - 2.0 * value) * was_sent;
        }
        let kept = (1.0 - CHANGE) / posterior.iter().sum::<f32>();
        posterior.iter_mut().for_each(|mass| *mass = *mass * kept + CHANGE / VALUES.len() as f32);
        self.value = posterior.iter().zip(VALUES).map(|(mass, value)| mass * value).sum();
    }
}
