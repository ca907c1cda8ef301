//! Numbers such as -9999 that loggers write for "no reading".

use aoilab_model::signal::Reading;

use super::remarks::Remarks;
use crate::account::Reason;
use crate::error::{Outcome, Problem, setting};
use crate::words::{counted, significant};

/// Either sign counts. So does any size from 1e30, where instruments and file formats put theirs.
const CODES: [f64; 21] = [
    99.0,
    99.9,
    99.99,
    999.0,
    999.25,
    999.9,
    999.99,
    6999.0,
    7999.0,
    9999.0,
    9999.9,
    9999.99,
    32767.0,
    32768.0,
    65535.0,
    99999.0,
    99999.9,
    999_999.0,
    9_999_999.0,
    2_147_483_647.0,
    2_147_483_648.0,
];

#[inline]
fn is_code(value: f64) -> bool {
    let size = value.abs();
    size >= CODES[0] && (size >= 1e30 || CODES.contains(&size))
}

/// Removes the codes that cannot belong to the signal: those further outside the other values
/// than these are spread, and negative ones in a signal that is otherwise never negative.
pub(super) fn remove(readings: &mut Vec<Reading>, remarks: &mut Remarks) {
    let values = readings.iter().map(|reading| reading.value).filter(|&value| !is_code(value));
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if low >= high {
        return;
    }
    let floor = if low >= 0.0 { 0.0 } else { low - (high - low) };
    let ceiling = high + (high - low);
    let (mut removed, mut doubtful) = (Vec::new(), Vec::new());
    readings.retain(|&Reading { value, .. }| {
        let outside = value < floor || value > ceiling;
        if outside {
            removed.push(value);
        } else if (low - value).max(value - high) > (high - low) / 10.0 {
            doubtful.push(value);
        }
        !outside
    });
    let describe =
        |codes: &[f64]| (counted(codes.len() as u64, "reading"), significant(codes[0], 10));
    if !removed.is_empty() {
        let (count, code) = describe(&removed);
        remarks.warn(format!(
            "took {count} such as {code}, far from all others, to mean \"missing\"; to keep such \
             values give {}",
            setting("missing", &["none"])
        ));
        remarks.skip(Reason::Sentinel, removed.len() as u64, None, || Some(code));
    }
    if doubtful.len() > 1 {
        let (count, code) = describe(&doubtful);
        let fix = setting("missing", &[&code]);
        remarks.warn(format!("kept {count} such as {code}; if that means \"missing\", give {fix}"));
    }
}

/// Removes the one code that the user named.
pub(super) fn remove_given(
    readings: &mut Vec<Reading>,
    code: f64,
    remarks: &mut Remarks,
) -> Outcome<()> {
    let (before, shown) = (readings.len(), significant(code, 10));
    readings.retain(|reading| reading.value != code);
    if readings.len() < 2 {
        let fix = setting("missing", &["NUMBER"]);
        return Err(Problem::new(format!("has hardly a reading other than {shown}; check {fix}")));
    }
    remarks.skip(Reason::Sentinel, (before - readings.len()) as u64, None, || Some(shown));
    Ok(())
}
