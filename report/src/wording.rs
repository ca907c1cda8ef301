//! What scenario keys are called on an axis.

/// The words for a key, with the paper's symbol and the unit. A key that has none stands as it is.
pub fn axis_title(key: &str) -> String {
    const SPANS: [(&str, &str); 15] = [
        ("duration", "duration of the run"),
        ("warmup", "warm-up"),
        ("source.max_gap", "longest step that is scored"),
        ("protocol.threshold", "waiting threshold"),
        ("protocol.timeout", "timeout"),
        ("channel.bit_time", "time per bit"),
        ("channel.delay", "channel delay"),
        ("channel.jitter", "channel jitter"),
        ("channel.reorder_delay", "delay of reordered frames"),
        ("channel.outage_every", "mean time between outages"),
        ("channel.outage_length", "mean length of an outage"),
        ("channel.feedback_delay", "feedback delay"),
        ("channel.feedback_jitter", "feedback jitter"),
        ("receiver.processing_time", "processing time β"),
        ("receiver.processing_jitter", "processing jitter"),
    ];
    const OTHERS: [(&str, &str); 20] = [
        ("flows", "number of flows"),
        ("seed", "random seed"),
        ("source.theta", "reversion rate θ (per model unit)"),
        ("source.sigma", "volatility σ"),
        ("source.mean", "mean of the signal"),
        ("quantizer.bits", "bits per sample, l"),
        ("code.length", "code length n (bits)"),
        ("protocol.penalty_exponent", "exponent of the penalty"),
        ("protocol.penalty_rate", "growth rate of the penalty"),
        ("channel.crossover", "crossover probability ε"),
        ("channel.burst_enter", "probability that a burst starts"),
        ("channel.burst_leave", "probability that a burst ends"),
        ("channel.burst_crossover", "crossover probability in a burst"),
        ("channel.loss", "probability of losing a frame"),
        ("channel.duplication", "probability of duplicating a frame"),
        ("channel.reordering", "probability of reordering a frame"),
        ("channel.feedback_loss", "probability of losing feedback"),
        ("receiver.crc_bits", "check bits (CRC)"),
        ("receiver.confidence", "confidence needed to accept a word"),
        ("live.speed", "speed (model units per second)"),
    ];
    let find =
        |table: &[(&str, &'static str)]| table.iter().find(|row| row.0 == key).map(|row| row.1);
    let span = find(&SPANS).map(|words| format!("{words} (model units)"));
    span.unwrap_or_else(|| find(&OTHERS).unwrap_or(key).to_owned())
}
