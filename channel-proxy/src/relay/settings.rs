//! A relay's channel, in real units: one model unit is a second.

use aoilab_model::real_time;
use aoilab_model::scenario::{Change, Conditions};
use aoilab_model::time::Span;

use super::packet::Direction;

const TIMES: [&str; 7] = [
    "delay",
    "jitter",
    "reorder_delay",
    "outage_every",
    "outage_length",
    "feedback_delay",
    "feedback_jitter",
];
/// The keys that a scenario's channel lacks.
const OWN_KEYS: [&str; 4] = ["rate", "feedback_rate", "queue", "queue_limit"];
const RATE_UNITS: [(&str, f64); 4] = [("Gbit", 1e9), ("Mbit", 1e6), ("kbit", 1e3), ("bit", 1.0)];
const SIZE_UNITS: [(&str, f64); 5] =
    [("MiB", 1_048_576.0), ("KiB", 1024.0), ("MB", 1e6), ("kB", 1e3), ("B", 1.0)];
const SHORTEST_OUTAGE_CYCLE: Span = Span::from_ticks(1_000_000);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub(super) conditions: Conditions,
    /// Bits a second in each direction; zero for no limit.
    rates: [f64; 2],
    /// Whether a client's datagram replaces its older one in the queue.
    pub(super) newest_only: bool,
    /// The bytes that may wait for their airtime, in each direction.
    pub(super) queue_limit: usize,
    /// Whether the bytes are a stream, which must arrive whole and in order.
    pub(super) stream: bool,
}

/// Reads `KEY=VALUE` into the number that goes on the wire: seconds, bits a second or bytes.
pub fn parse_setting(text: &str) -> Result<(String, f64), String> {
    let (key, value) = text.split_once('=').ok_or("write KEY=VALUE, such as delay=20ms")?;
    let (key, value) = (key.trim().trim_start_matches("channel."), value.trim());
    let bare = value.parse::<f64>().ok();
    let scaled = |text: &str, units: &[(&str, f64)]| {
        let in_unit = |&(unit, scale): &(&str, f64)| {
            let number =
                text.to_lowercase().strip_suffix(&unit.to_lowercase())?.trim().parse::<f64>();
            Some(number.ok()? * scale)
        };
        bare.or_else(|| units.iter().find_map(in_unit))
    };
    let number = match key {
        // Seconds and milliseconds are both likely to be meant.
        _ if TIMES.contains(&key) && bare.is_some_and(|number| number != 0.0) => {
            Err(format!("give a unit, such as {value}ms or {value}s"))
        }
        _ if TIMES.contains(&key) => real_time::parse(value).map(Span::units),
        "rate" | "feedback_rate" => {
            scaled(&value.replace("bps", "bit").replace("/s", ""), &RATE_UNITS)
                .ok_or("write bits a second, such as 9600, 250kbit or 2Mbit".to_owned())
        }
        "queue_limit" => {
            scaled(value, &SIZE_UNITS).ok_or("write bytes, such as 1500 or 64kB".to_owned())
        }
        "queue" => (["fifo", "newest"].iter().position(|&name| name == value))
            .map(|place| place as f64)
            .ok_or("use fifo or newest".to_owned()),
        "seed" | "trace" => Err(format!("is set only when a relay starts, with --{key}")),
        "bit_time" => Err("a relay takes a bit rate, such as rate=250kbit".to_owned()),
        _ => {
            Change::new([(key, 0.25)]).map(drop).or_else(|problem| match key {
                "down" => Ok(()),
                _ => Err(format!("{problem} (a relay also has {})", OWN_KEYS.join(", "))),
            })?;
            let percent = || Some(value.strip_suffix('%')?.trim().parse::<f64>().ok()? / 100.0);
            let switch =
                || Some(f64::from(u8::from(value.parse::<bool>().ok().filter(|_| key == "down")?)));
            bare.or_else(percent)
                .or_else(switch)
                .ok_or("give a number, or true or false for `down`".to_owned())
        }
    };
    let number = number.map_err(|problem| format!("{key}: {problem}"))?;
    Settings::clean(false).set(key, number)?;
    Ok((key.to_owned(), number))
}

impl Settings {
    pub fn clean(stream: bool) -> Settings {
        let conditions = Conditions::clean(Span::from_units(0.01));
        Settings { conditions, rates: [0.0; 2], newest_only: false, queue_limit: 1 << 20, stream }
    }

    /// These settings with some changed. The error names the key that is wrong, and the fix.
    pub fn with(mut self, changes: &[(String, f64)]) -> Result<Settings, String> {
        changes.iter().try_for_each(|(key, value)| self.set(key, *value))?;
        self.check_stream()?;
        if self.conditions.has_outages() && self.conditions.outage_every < SHORTEST_OUTAGE_CYCLE {
            return Err("outage_every: is shorter than 1ms; use more, or `loss`".to_owned());
        }
        for (key, _) in changes.iter().filter(|&&(_, value)| value > 0.0) {
            if let Some(partner) = self.lacking_partner(key) {
                return Err(format!("{key}: has no effect alone; set `{partner}` too"));
            }
        }
        Ok(self)
    }

    fn set(&mut self, key: &str, value: f64) -> Result<(), String> {
        match key {
            "rate" | "feedback_rate" if value == 0.0 || (1.0..=1e12).contains(&value) => {
                self.rates[usize::from(key != "rate")] = value;
            }
            "rate" | "feedback_rate" => {
                return Err(format!("{key}: use 1bit to 1000Gbit, or 0 for no limit"));
            }
            "queue" if value == 0.0 || value == 1.0 => self.newest_only = value == 1.0,
            "queue" => return Err("queue: use fifo (0) or newest (1)".to_owned()),
            "queue_limit" if (1.0..=f64::from(64 << 20)).contains(&value) => {
                self.queue_limit = value as usize
            }
            "queue_limit" => return Err("queue_limit: use 1 byte to 64MiB".to_owned()),
            _ => Change::new([(key, value)])?.apply(&mut self.conditions),
        }
        Ok(())
    }

    fn check_stream(&self) -> Result<(), String> {
        let it = &self.conditions;
        let keys = [
            ("loss", it.loss),
            ("feedback_loss", it.feedback_loss),
            ("crossover", it.crossover),
            ("burst_enter", it.burst_enter),
            ("duplication", it.duplication),
            ("reordering", it.reordering),
            ("queue=newest", f64::from(u8::from(self.newest_only))),
        ];
        let used: Vec<&str> =
            keys.into_iter().filter(|&(_, value)| value > 0.0).map(|(key, _)| key).collect();
        if !self.stream || used.is_empty() {
            return Ok(());
        }
        Err(format!(
            "{}: cannot apply with --tcp, whose bytes arrive whole and in order; use delay, \
             jitter, rate, outage_every or down, or relay UDP",
            used.join(", ")
        ))
    }

    fn lacking_partner(&self, key: &str) -> Option<&'static str> {
        let it = &self.conditions;
        let (partner, is_set) = match key {
            "burst_leave" | "burst_crossover" => ("burst_enter", it.burst_enter > 0.0),
            "reorder_delay" => ("reordering", it.reordering > 0.0),
            "outage_every" => ("outage_length", it.has_outages()),
            "outage_length" => ("outage_every", it.has_outages()),
            "queue" | "queue_limit" => ("rate", self.rates != [0.0; 2]),
            _ => return None,
        };
        (!is_set).then_some(partner)
    }

    /// In bits a second, if there is a limit.
    pub fn rate(&self, direction: Direction) -> Option<f64> {
        Some(self.rates[direction as usize]).filter(|&rate| rate > 0.0)
    }

    pub(super) fn airtime(&self, direction: Direction, bytes: usize) -> Span {
        self.rate(direction).map_or(Span::ZERO, |rate| Span::from_units(8.0 * bytes as f64 / rate))
    }
}
