//! Between notices and the bytes of a packet.

use aoilab_model::code::MAX_WORD_BITS;
use aoilab_model::estimator::{Belief, Forecast};
use aoilab_model::time::Time;
use prost::Message;

use crate::packet::{Header, MAX_MESSAGE, Refusal, Run};
use crate::role::{Notice, NoticeKind};
use crate::v1::{self, notice::Kind};

/// However large their numbers, this many fit a packet.
const NOTICES_PER_PACKET: usize = 20;

#[doc(hidden)]
impl Run {
    /// As [`Run::hello`], from the sender with this number, which counts from 0.
    pub fn hello_from(&self, role: v1::Role, number: u32) -> Vec<u8> {
        let (key, hello, sequence) = (self.key, role.into(), number.into());
        v1::Packet { key, hello, sequence, ..v1::Packet::default() }.encode_to_vec()
    }

    /// The number in a greeting.
    pub fn number_in(hello: &[u8]) -> u64 {
        v1::Packet::decode(hello).map_or(0, |packet| packet.sequence)
    }

    /// As [`Run::encode`].
    pub fn encode_notices(
        &self,
        sequence: u64,
        sent_at: Time,
        notices: &[Notice],
        bytes: &mut Vec<u8>,
    ) -> usize {
        let notices: Vec<_> = notices.iter().take(NOTICES_PER_PACKET).map(write).collect();
        let packet =
            v1::NoticePacket { key: self.key, sequence, sent_at: sent_at.ticks(), notices };
        *bytes = packet.encode_to_vec();
        packet.notices.len()
    }

    /// As [`Run::decode`], for a packet in which that found no frames.
    pub fn decode_notices(&self, bytes: &[u8], into: &mut Vec<Notice>) -> Result<Header, Refusal> {
        let packet = v1::NoticePacket::decode(bytes).map_err(|_| Refusal::Malformed)?;
        let notices: Option<Vec<_>> = packet.notices.iter().map(|it| self.read(it)).collect();
        let is_sound = |notices: &Vec<_>| packet.key == self.key && !notices.is_empty();
        *into = notices.filter(is_sound).ok_or(Refusal::Malformed)?;
        Ok(Header::Frames { sequence: packet.sequence, sent_at: Time::from_ticks(packet.sent_at) })
    }

    fn read(&self, notice: &v1::Notice) -> Option<Notice> {
        let (is_valid, kind) = match notice.kind? {
            Kind::Turn(v1::Turn { message, first, count }) => (
                message <= MAX_MESSAGE && count > 0 && first.checked_add(count)? <= MAX_WORD_BITS,
                NoticeKind::Turn { message, first, count },
            ),
            Kind::Forecast(v1::Forecast { sample, sampled_at, mean, spread }) => {
                let forecast = Forecast::new(sample, Time::from_ticks(sampled_at), mean, spread);
                (mean.is_finite() && spread.is_finite(), NoticeKind::Forecast(forecast))
            }
            Kind::Estimate(v1::Estimate { sampled_at, value }) => {
                let belief = Belief { sampled_at: Time::from_ticks(sampled_at), value };
                (value.is_finite(), NoticeKind::Estimate(belief))
            }
        };
        let (flow, at) = (notice.flow, Time::from_ticks(notice.at));
        (is_valid && flow < self.flows).then_some(Notice { flow, at, kind })
    }
}

fn write(&Notice { flow, at, kind }: &Notice) -> v1::Notice {
    let kind = match kind {
        NoticeKind::Turn { message, first, count } => {
            Kind::Turn(v1::Turn { message, first, count })
        }
        NoticeKind::Forecast(Forecast { sample, sampled_at, mean, spread, .. }) => {
            Kind::Forecast(v1::Forecast { sample, sampled_at: sampled_at.ticks(), mean, spread })
        }
        NoticeKind::Estimate(Belief { sampled_at, value }) => {
            Kind::Estimate(v1::Estimate { sampled_at: sampled_at.ticks(), value })
        }
    };
    v1::Notice { flow, at: at.ticks(), kind: Some(kind) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_notices_fit_a_packet_and_come_back_as_they_were() {
        let (run, far) = (Run { key: u64::MAX, flows: u32::MAX }, Time::from_ticks(-1));
        let kind = NoticeKind::Forecast(Forecast::new(u64::MAX, far, 1.0, 2.0));
        let (notices, mut bytes) = ([Notice { flow: u32::MAX - 1, at: far, kind }; 30], Vec::new());
        let packed = run.encode_notices(u64::MAX, far, &notices, &mut bytes);
        assert!(bytes.len() <= 1232, "{}", bytes.len());
        assert_eq!(run.decode(&bytes, &mut Vec::new()), Err(Refusal::Malformed));
        let mut read = Vec::new();
        run.decode_notices(&bytes, &mut read).unwrap();
        assert_eq!(read, notices[..packed]);
        assert!(Run { flows: 1, ..run }.decode_notices(&bytes, &mut read).is_err());
    }
}
