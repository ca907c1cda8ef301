//! A testbed for timely remote estimation over noisy channels.
//!
//! A [`Scenario`] describes a signal and the link that carries it. Its methods say how old and how
//! wrong the receiver's estimate is: by [theory](Scenario::theory), in
//! [virtual time](Scenario::simulate), [live](Scenario::run), or over a [grid](Scenario::sweep) of
//! settings. An [`OwnPart`] puts your own waiting policy or estimator into the link.
//!
//! ```
//! use aoilab::{OwnPart, Scenario, Span};
//!
//! let scenario = Scenario::example().set("duration", 5000);
//! let optimal = scenario.theory()?;
//!
//! let patient = OwnPart::policy("patient", |_now, sampled_at| sampled_at + Span::from_units(2.0));
//! let outcome = scenario.using(patient).simulate()?;
//! let age = outcome.age().expect("the run is long enough to be scored");
//! assert!(age.ci95[0] > optimal.age());
//! # Ok::<(), aoilab::Error>(())
//! ```
//!
//! Times are in the scenario's model units. Nothing here prints, or catches a signal unasked.

#![deny(missing_docs)]

mod library;

#[doc(inline)]
pub use aoilab_engine::interrupt::Interrupt;
#[doc(inline)]
pub use aoilab_model::{
    code::Bits,
    design::Design,
    estimator::{Belief, Estimator},
    policy::{Policy, View},
    random::Stream,
    registry::{Flow, OwnPart},
    scheduler::{Candidate, Scheduler},
    stats::Estimate,
    time::{Span, Time},
};
#[doc(inline)]
pub use aoilab_studies::sweep::stored::Method;
pub use library::{Analysis, Error, Grid, Options, Outcome, Point, Scenario, Sweep};

// The command line's own modules. Programs written against them go on working.
#[doc(hidden)]
pub mod calibrate;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod live;
#[doc(hidden)]
mod monitor;
#[doc(hidden)]
pub mod paper;
#[doc(hidden)]
mod released;
#[doc(hidden)]
mod sweep_engine;

#[doc(hidden)]
pub use released::*;
