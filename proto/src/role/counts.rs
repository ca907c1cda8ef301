//! What the roles count. Each name is a key in results and part of a metric's name.

use std::ops::{AddAssign, Index, IndexMut};

macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $key:literal $help:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $(#[doc = $help] $variant,)*
        }

        impl $name {
            pub const ALL: [$name; [$($key),*].len()] = [$($name::$variant),*];

            pub fn key(self) -> &'static str {
                [$($key),*][self as usize]
            }

            pub fn help(self) -> &'static str {
                [$($help),*][self as usize]
            }
        }
    };
}

named! {
    Count {
        Samples "samples" "Samples taken.",
        Overloads "overloads" "Samples outside the quantizer's range.",
        Timeouts "timeouts" "Waits for feedback that ran out.",
        Bits "bits" "Bits that used their whole airtime.",
        Flips "flips" "Bits that the channel flipped.",
        Frames "frames" "Data frames that reached the end of their airtime.",
        LostFrames "lost_frames" "Data frames dropped by loss or an outage.",
        LostFeedback "lost_feedback" "ACKs and NACKs dropped by loss or an outage.",
        Attempts "attempts" "Decoding attempts.",
        Acks "acks" "Attempts that accepted a word.",
        Nacks "nacks" "Attempts that rejected a word.",
        StaleFrames "stale_frames" "Frames dropped as repeated or overtaken.",
        GraceMisses "grace_misses" "Frames that came too late for the attempt they were due at.",
        Overflows "overflows" "Frames dropped because a queue or a socket was full.",
        MissingPackets "missing_packets" "Packets that the real network lost or put out of order.",
        ForeignFrames "foreign_frames" "Packets dropped for coming from another run or peer.",
        MalformedFrames "malformed_frames" "Packets dropped for being malformed.",
        OversizedFrames "oversized_frames" "Packets dropped for being past the size limit.",
    }
}

named! {
    /// With [`Count`], these give every frame and every sample exactly one fate.
    #[non_exhaustive]
    FateCount {
        SentFrames "sent_frames" "Frames that the sender and the receiver made.",
        DuplicatedFrames "duplicated_frames" "Copies of data frames that the channel made.",
        DepartedFrames "departed_frames" "Frames handed to the real network.",
        ArrivedFrames "arrived_frames" "Frames taken from the real network.",
        CutFrames "cut_frames" "Words cut off by a newer word or a Stop.",
        WithdrawnFrames "withdrawn_frames" "Frames of a stream that were queued ahead and never aired.",
        UsedFrames "used_frames" "Frames that were decoded or acted on.",
        UnusedFrames "unused_frames" "Frames that arrived when they were no longer needed.",
        PendingFrames "pending_frames" "Frames that a role still held when the run ended.",
        RejectedSamples "rejected_samples" "Samples that were decoded and never accepted.",
        SkippedSamples "skipped_samples" "Samples that waited until a newer one was decoded instead.",
        PendingSamples "pending_samples" "Samples that the receiver still held when the run ended.",
        DroppedSamples "dropped_samples" "Samples that found the sender's queue full, or were replaced in it.",
        QueuedSamples "queued_samples" "Samples that were still in that queue when the run ended.",
        AbandonedAttempts "abandoned_attempts" "Attempts that were given up for a newer word.",
        Turns "turns" "Times that a sensor was given a shared channel.",
        Collisions "collisions" "Lost frames that overlapped another sensor's turn.",
        Forecasts "forecasts" "Estimates that the receiver sent back.",
        LostForecasts "lost_forecasts" "Those of them that loss or an outage dropped.",
        FeedbackBits "feedback_bits" "Bits sent back: 1 for an ACK or a NACK, and 64 for an estimate.",
    }
}

named! {
    /// A random effect whose mean a scenario asks for.
    Rate {
        Crossover "crossover" "Share of bits flipped.",
        Burst "burst" "Share of bits sent during a burst.",
        Loss "loss" "Share of data frames lost, outages aside.",
        Duplication "duplication" "Share of data frames repeated.",
        Reordering "reordering" "Share of data frames held back.",
        Delay "delay" "Mean delay of a data frame, jitter included.",
        Outage "outage" "Share of the time that the link was down.",
        FeedbackLoss "feedback_loss" "Share of feedback lost, outages aside.",
        FeedbackDelay "feedback_delay" "Mean delay of feedback, jitter included.",
        ProcessingTime "processing_time" "Mean length of a decoding attempt.",
    }
}

/// Sums over trials of what was asked for and what came of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Share {
    pub trials: f64,
    pub requested: f64,
    pub achieved: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Counts {
    counts: [u64; Count::ALL.len()],
    fates: [u64; FateCount::ALL.len()],
    shares: [Share; Rate::ALL.len()],
}

impl Counts {
    /// Books one trial.
    #[inline]
    pub fn trial(&mut self, rate: Rate, requested: f64, achieved: f64) {
        self[rate] += Share { trials: 1.0, requested, achieved };
    }

    /// Every count under its key.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, u64)> {
        let counts = Count::ALL.map(Count::key).into_iter().zip(self.counts);
        counts.chain(FateCount::ALL.map(FateCount::key).into_iter().zip(self.fates))
    }

    /// Sets every count to what `value` gives for its key.
    pub fn set_named(&mut self, value: impl Fn(&str) -> u64) {
        self.counts = Count::ALL.map(|count| value(count.key()));
        self.fates = FateCount::ALL.map(|fate| value(fate.key()));
    }

    /// Samples that were lost, overtaken by a newer one, or still on their way at the end.
    pub fn unheard_samples(&self) -> u64 {
        use FateCount::*;
        let others =
            [RejectedSamples, SkippedSamples, PendingSamples, DroppedSamples, QueuedSamples];
        let others = others.map(|fate| self[fate]);
        let unaccepted = self[Count::Samples].saturating_sub(self[Count::Acks]);
        others.into_iter().fold(unaccepted, u64::saturating_sub)
    }
}

impl AddAssign for Share {
    #[inline]
    fn add_assign(&mut self, other: Share) {
        self.trials += other.trials;
        self.requested += other.requested;
        self.achieved += other.achieved;
    }
}

impl AddAssign<&Counts> for Counts {
    fn add_assign(&mut self, other: &Counts) {
        for count in Count::ALL {
            self[count] = self[count].saturating_add(other[count]);
        }
        for fate in FateCount::ALL {
            self[fate] = self[fate].saturating_add(other[fate]);
        }
        Rate::ALL.into_iter().for_each(|rate| self[rate] += other[rate]);
    }
}

macro_rules! indexed_by {
    ($key:ty, $field:ident, $output:ty) => {
        impl Index<$key> for Counts {
            type Output = $output;
            #[inline]
            fn index(&self, key: $key) -> &$output {
                &self.$field[key as usize]
            }
        }

        impl IndexMut<$key> for Counts {
            #[inline]
            fn index_mut(&mut self, key: $key) -> &mut $output {
                &mut self.$field[key as usize]
            }
        }
    };
}

indexed_by!(Count, counts, u64);
indexed_by!(FateCount, fates, u64);
indexed_by!(Rate, shares, Share);
