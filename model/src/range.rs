//! The bounds of a numeric setting.

/// The values that a number may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    low: f64,
    high: f64,
    low_allowed: bool,
    high_allowed: bool,
    pub(crate) switch: bool,
}

impl Range {
    pub const PROBABILITY: Range = Range::closed(0.0, 1.0);
    pub const CROSSOVER: Range = Range { high_allowed: false, ..Range::closed(0.0, 0.5) };
    pub const SPAN: Range = Range::closed(0.0, 1e8);
    pub const SWITCH: Range = Range { switch: true, ..Range::PROBABILITY };

    pub const fn closed(low: f64, high: f64) -> Range {
        Range { low, high, low_allowed: true, high_allowed: true, switch: false }
    }

    pub const fn above(low: f64, high: f64) -> Range {
        Range { low_allowed: false, ..Range::closed(low, high) }
    }

    pub const fn between(low: f64, high: f64) -> Range {
        Range { high_allowed: false, ..Range::above(low, high) }
    }

    pub fn check(&self, value: f64) -> Result<(), String> {
        if self.switch && value != 0.0 && value != 1.0 {
            return Err(format!("{value} is not a switch; use true (1) or false (0)"));
        }
        let above = value > self.low || (self.low_allowed && value == self.low);
        let below = value < self.high || (self.high_allowed && value == self.high);
        if above && below {
            return Ok(());
        }
        let from = if self.low_allowed { "at least" } else { "above" };
        let to = if self.high_allowed { "at most" } else { "below" };
        let [value, low, high] = [value, self.low, self.high].map(brief);
        Err(format!("{value} is out of range; use a number {from} {low} and {to} {high}"))
    }
}

fn brief(number: f64) -> String {
    if number == 0.0 || (1e-4..1e6).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}
