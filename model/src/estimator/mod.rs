//! Estimators: from what the decoder heard to a belief about the signal.
//!
//! An estimator is built from a [`Design`], which holds no way to the true signal.

mod bayes;
mod forecast;
mod latest;

use std::sync::Arc;

pub(crate) use self::bayes::of_single_bits;
pub use self::forecast::Forecast;
pub use self::latest::index_in_choice;
pub(crate) use self::latest::of_choices;
use crate::code::Bits;
use crate::design::Design;
use crate::part::{Chosen, Part};
use crate::time::Time;

/// The values of `receiver.estimator`. The first is the default.
pub const ESTIMATORS: &[Part<Recipe>] = &[
    LATEST,
    Part {
        name: "bayes",
        parameters: &[],
        recipe: Recipe { hears_bits: true, factory: |design, _| bayes::factory(design) },
    },
];

/// The paper's estimator.
pub const LATEST: Part<Recipe> = Part {
    name: "latest",
    parameters: &[],
    recipe: Recipe { hears_bits: false, factory: |design, _| latest::factory(design) },
};

#[derive(Clone, Copy)]
pub struct Recipe {
    /// Whether it works on the noisy bits, and not only on accepted words. It then needs a real
    /// code, and enhanced FR sends to it without a pause.
    pub hears_bits: bool,
    pub factory: fn(design: &Arc<Design>, values: &[f64]) -> Factory,
}

/// The expected value of the signal at a sampling time. It decays to the mean from there.
#[deny(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Belief {
    /// When the newest sample behind it was taken. Age is counted from here.
    pub sampled_at: Time,
    /// In the units of the signal.
    pub value: f64,
}

/// Turns what the receiver of one flow has heard into a [`Belief`] about the signal.
///
/// Each attempt calls `hear` or `hear_late` for the bits that it took in, `accept` if it ended
/// in an ACK, and then `revise`.
#[deny(missing_docs)]
pub trait Estimator: Send {
    /// Noisy bits of one message. Messages come in order, though some may be missing, and no bit
    /// comes twice.
    fn hear(&mut self, _message: u64, _sampled_at: Time, _bits: Bits) {}

    /// Noisy bits of a message that a newer one overtook on the way. Returns whether any of them
    /// was used; the default uses none.
    ///
    /// Pass what `hear` would have been given: the message's own number and sampling time, and the
    /// bits at their places in its word. Calls may come in any order, at any point before the
    /// `revise` that is to reflect them. The bits may repeat earlier ones, wholly or in part, so the
    /// caller need not remember old messages: an estimator uses each bit once, and returns `false`
    /// if all are repeats or the message is older than it remembers.
    ///
    /// After `true`, `revise` gives a belief even if nothing else was heard. That belief is about
    /// the newest sample heard, so its `sampled_at` may equal the last one's, and is never earlier.
    fn hear_late(&mut self, _message: u64, _sampled_at: Time, _bits: Bits) -> bool {
        false
    }

    /// The quantizer index that the receiver takes a message to have held, rightly or not.
    fn accept(&mut self, _sampled_at: Time, _index: u32) {}

    /// The new belief, if the attempt changed it.
    fn revise(&mut self) -> Option<Belief>;

    /// What to send back after `revise`, on a link whose bits build on that.
    #[doc(hidden)]
    fn forecast(&mut self) -> Option<Forecast> {
        None
    }

    /// The crossover probability that it has learnt, if it learns one. The report plots it.
    fn crossover(&self) -> Option<f64> {
        None
    }
}

/// Makes the estimator of one flow. What flows can share is computed once, in [`factory`].
pub type Factory = Box<dyn Fn(u32) -> Box<dyn Estimator> + Send + Sync>;

pub fn factory(chosen: &Chosen<Recipe>, design: &Arc<Design>) -> Factory {
    (chosen.recipe.factory)(design, &chosen.values)
}
