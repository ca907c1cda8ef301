//! A grid of scenarios, answered by theory, in virtual time or live.

pub mod stored;
