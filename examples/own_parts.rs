//! A waiting policy and an estimator of one's own, in virtual time, in a sweep and live.
//!
//! `cargo run --release --example own_parts`

use aoilab::{Error, Grid, OwnPart, Policy, Scenario, Span, Stream, Time};

/// Pauses for a random time after each ACK.
struct RandomPause {
    mean: Span,
    draws: Stream,
    pauses: u64,
}

impl Policy for RandomPause {
    fn next_sample(&mut self, now: Time, _sampled_at: Time) -> Time {
        self.pauses += 1;
        now + self.mean.scaled(self.draws.at(self.pauses).exponential())
    }
}

fn main() -> Result<(), Error> {
    let scenario = Scenario::example().set("duration", 30_000);
    println!("{}", scenario.theory()?);

    // A closure: average each sample with the estimate so far.
    let mut estimate = 0.0;
    let average = OwnPart::estimator("average", move |_sampled_at, value| {
        estimate += 0.8 * (value - estimate);
        estimate
    });
    println!("{}", scenario.using(average).simulate()?);

    // A type, with a parameter that a sweep can vary.
    let pause = OwnPart::policy_with("pause", |flow, draws| RandomPause {
        mean: Span::from_units(flow.parameter("mean_pause")),
        draws,
        pauses: 0,
    });
    let pausing = scenario.using(pause.parameter("mean_pause", 0.2));
    println!("{}", pausing.sweep(&Grid::new().vary("own.mean_pause", [0.0, 0.2, 0.5]))?);

    // The same policy on real sockets, for two seconds.
    println!("{}", pausing.set("duration", 100).run()?);
    Ok(())
}
