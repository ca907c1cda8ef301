//! [`Process::predict`] with a memory: ages are mostly whole bit times, so the same few recur.

use aoilab_model::signal::Process;
use aoilab_model::time::Span;

const SLOTS: usize = 32;
/// A multiplicative hash, which spreads the multiples of any bit time evenly over the slots.
const SPREAD: u64 = 0x9e37_79b9_7f4a_7c15;

pub(crate) struct Predictor {
    process: Process,
    decays: [(Span, f64); SLOTS],
}

impl Predictor {
    pub fn new(process: Process) -> Predictor {
        Predictor { process, decays: [(Span::ZERO, 1.0); SLOTS] }
    }

    #[inline]
    pub fn predict(&mut self, value: f64, age: Span) -> f64 {
        let slot = (age.ticks() as u64).wrapping_mul(SPREAD) >> (u64::BITS - SLOTS.ilog2());
        let (known, decay) = &mut self.decays[slot as usize];
        if *known != age {
            (*known, *decay) = (age, self.process.decay(age));
        }
        self.process.decayed(value, *decay)
    }
}
