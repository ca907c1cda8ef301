//! What no host could run live.

use std::time::Duration;

use anyhow::Result;

use crate::error::bad_input;
use crate::experiment::Experiment;
use crate::results::text::number;

/// Over all flows.
const MAX_BITS_PER_SECOND: f64 = 1e6;
const MAX_DAYS: u32 = 30;
const DAY: Duration = Duration::from_secs(86_400);

pub fn check_limits(experiment: &Experiment) -> Result<()> {
    check_load(experiment, experiment.scenario().flows.into())
}

/// `load` is how many words are on the air at once.
pub(crate) fn check_load(experiment: &Experiment, load: f64) -> Result<()> {
    let scenario = experiment.scenario();
    let speed = scenario.live.speed;
    let refuse = |problem| Err(bad_input(format!("{}: {problem}", experiment.name)));
    let rate = speed.0 / scenario.channel.bit_time.units() * load;
    if rate > MAX_BITS_PER_SECOND * (1.0 + f64::EPSILON) {
        return refuse(format!(
            "live.speed: the run would carry {rate:.1e} bits a second over all flows, past the \
             limit of {MAX_BITS_PER_SECOND:e}; use a speed of at most {}, or fewer flows",
            number(speed.0 * MAX_BITS_PER_SECOND / rate)
        ));
    }
    if speed.to_wall(scenario.duration) > DAY * MAX_DAYS {
        return refuse(format!(
            "duration: the run would last {} days, past the limit of {MAX_DAYS}; shorten it, \
             raise live.speed, or use `aoilab simulate`",
            number(scenario.duration.units() / speed.0 / DAY.as_secs_f64())
        ));
    }
    Ok(())
}
