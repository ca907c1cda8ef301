//! A clean copy of a recording, which reads back to the same ticks and the same bits.

use std::io::{self, Write};

use aoilab_model::signal::Reading;
use aoilab_model::time::TICKS_PER_UNIT;

/// Writes CSV with the columns `seconds` and `value`.
pub fn write_copy(readings: &[Reading], mut out: impl Write) -> io::Result<()> {
    writeln!(out, "seconds,value")?;
    for Reading { time, value } in readings {
        let (seconds, nanoseconds) = (time.ticks() / TICKS_PER_UNIT, time.ticks() % TICKS_PER_UNIT);
        if nanoseconds == 0 {
            writeln!(out, "{seconds},{value:?}")?;
        } else {
            writeln!(out, "{seconds}.{nanoseconds:09},{value:?}")?;
        }
    }
    out.flush()
}

/// The keys under `[source]` that leave nothing about such a copy to detection.
pub fn copy_options() -> [(&'static str, &'static str); 4] {
    [
        ("time_column", "seconds"),
        ("value_column", "value"),
        ("time_unit", "s"),
        ("decimal", "point"),
    ]
}
