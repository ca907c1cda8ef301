use aoilab_model::link_trace::LinkRow;

use super::*;

fn parsed(settings: &str) -> Result<Vec<(String, f64)>, String> {
    settings.split_whitespace().map(parse_setting).collect()
}

fn relay(stream: bool, settings: &str, trace: Option<LinkTrace>) -> Relay {
    Relay::new(Settings::clean(stream).with(&parsed(settings).unwrap()).unwrap(), trace, 1)
}

fn ms(count: u32) -> Time {
    Time::from_ticks(i64::from(count) * 1_000_000)
}

/// Releases all that is due by `until`, on time.
fn drain(relay: &mut Relay, until: Time, left: &mut Vec<(Time, Vec<u8>)>) {
    while let Some(now) = Some(relay.deadline()).filter(|&deadline| deadline <= until) {
        while let Some((packet, _)) = relay.release(now) {
            relay.count(packet.direction, Packets::Delivered);
            left.push((now, packet.bytes));
        }
    }
}

/// Sends its own time at each of `times`, as four bytes, and gives what leaves and when.
fn carry(relay: &mut Relay, times: impl IntoIterator<Item = u32>) -> Vec<(Time, u32)> {
    let mut left = Vec::new();
    for time in times {
        drain(relay, ms(time), &mut left);
        relay.accept(
            ms(time),
            Packet { client: 0, direction: Direction::Forward, bytes: time.to_le_bytes().into() },
        );
    }
    drain(relay, ms(1_000_000), &mut left);
    left.into_iter()
        .map(|(at, bytes)| (at, u32::from_le_bytes(bytes.try_into().unwrap())))
        .collect()
}

#[test]
fn the_queue_decides_which_packets_get_the_airtime() {
    let cases: [(&str, &[(u32, u32)]); 3] = [
        ("", &[(15, 0), (25, 1), (35, 2), (45, 3)]),
        ("queue=newest", &[(15, 0), (25, 3)]),
        ("queue_limit=4B", &[(15, 0), (25, 1)]),
    ];
    for (queue, expected) in cases {
        let mut relay = relay(false, &format!("rate=3.2kbit delay=5ms {queue}"), None);
        assert_eq!(
            carry(&mut relay, 0..4),
            Vec::from_iter(expected.iter().map(|&(at, sent)| (ms(at), sent)))
        );
        assert_eq!((relay.held_bytes, relay.books.held(Direction::Forward)), (0, 0));
    }
}

#[test]
fn every_effect_comes_at_its_rate_and_a_seed_repeats_it() {
    let settings = "rate=1Mbit delay=5ms jitter=4ms loss=10% duplication=0.2 reordering=0.1 \
                    crossover=0.01 burst_enter=0.01 outage_every=40ms outage_length=10ms";
    let mut first = relay(false, settings, None);
    let left = carry(&mut first, 0..100_000);
    assert_eq!(left, carry(&mut relay(false, settings, None), 0..100_000));
    let asked: Vec<_> = first.books.effects().filter(|(_, share)| share.requested > 0.0).collect();
    assert_eq!(asked.len(), 8);
    for (name, share) in asked {
        assert!((share.achieved / share.requested - 1.0).abs() < 0.06, "{name}: {share:?}");
    }
    assert!((left.len() as f64 / (1e5 * 0.8 * 0.9 * 1.2) - 1.0).abs() < 0.02, "{}", left.len());
    assert_eq!((first.held_bytes, first.books.held(Direction::Forward)), (0, 0));
}

#[test]
fn the_flips_that_are_counted_are_in_the_bytes() {
    let mut relay = relay(false, "crossover=0.1", None);
    let flipped: u32 = (0..)
        .zip(carry(&mut relay, 0..1000))
        .map(|(sent, (_, got))| u32::count_ones(sent ^ got))
        .sum();
    assert_eq!(f64::from(flipped), relay.books.draws[Rate::Crossover].achieved);
    assert!((3000..3400).contains(&flipped), "{flipped}");
}

fn trace() -> Option<LinkTrace> {
    let rows = [(0, Some(30)), (10, Some(5)), (20, None), (30, Some(7)), (500, Some(1))];
    LinkTrace::new(
        rows.map(|(sent, delay)| LinkRow::new(ms(sent), delay.map(|it| ms(it).elapsed()))),
    )
    .ok()
}

#[test]
fn a_trace_drops_datagrams_and_holds_up_a_stream() {
    let through = |stream| carry(&mut relay(stream, "", trace()), [0, 10, 20, 100]);
    assert_eq!(through(false), [(ms(15), 10), (ms(30), 0)]);
    assert_eq!(through(true), [(ms(30), 0), (ms(30), 10), (ms(37), 20), (ms(496), 100)]);
}

#[test]
fn a_stream_keeps_every_byte_in_order() {
    let mut relay =
        relay(true, "rate=64kbit jitter=50ms outage_every=30ms outage_length=20ms", trace());
    assert!(carry(&mut relay, 0..5000).into_iter().map(|(_, sent)| sent).eq(0..5000));
}

#[test]
fn a_stream_waits_until_the_link_is_switched_on() {
    let mut relay = relay(true, "down=true delay=5ms", None);
    assert_eq!(carry(&mut relay, [0, 1]), []);
    relay.change(ms(70), &parsed("down=false").unwrap()).unwrap();
    assert_eq!(carry(&mut relay, []), [(ms(75), 0), (ms(75), 1)]);
}

#[test]
fn a_setting_that_cannot_work_names_its_fix() {
    let cases = [
        (false, "delay=7", "7ms"),
        (false, "dealy=7ms", "`delay`"),
        (false, "loss=2", "out of range"),
        (false, "rate=-1", "no limit"),
        (false, "queue=newest", "`rate`"),
        (false, "outage_every=1s", "`outage_length`"),
        (true, "loss=0.1 crossover=0.1", "loss, crossover: cannot apply"),
    ];
    for (stream, settings, words) in cases {
        let problem =
            parsed(settings).and_then(|it| Settings::clean(stream).with(&it)).unwrap_err();
        assert!(problem.contains(words), "{settings}: {problem}");
    }
}
