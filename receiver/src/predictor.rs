//! [`Process::predict`] with a memory: ages are mostly whole bit times, so the same few recur.

use aoilab_model::signal::Process;
use aoilab_model::time::Span;

/// A prime, so that the multiples of a round bit time fall into different slots.
const SLOTS: usize = 31;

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
        let (known, decay) = &mut self.decays[age.ticks() as usize % SLOTS];
        if *known != age {
            (*known, *decay) = (age, self.process.decay(age));
        }
        self.process.decayed(value, *decay)
    }
}
