//! Each test runs against every back end of this build.

use std::future::poll_fn;
use std::io::{ErrorKind, Write};
use std::net::TcpListener;
use std::task::Poll;
use std::thread;

use tokio::time::timeout;

use super::*;

const WAIT: Duration = Duration::from_millis(30);
const PATIENCE: Duration = Duration::from_secs(20);

/// Whether `ready` comes true `within` that time, woken by nothing but its own waker.
async fn becomes(within: Duration, mut ready: impl FnMut(&mut Context<'_>) -> bool) -> bool {
    let ready = poll_fn(|context| if ready(context) { Poll::Ready(()) } else { Poll::Pending });
    tokio::select! {
        biased;
        _ = timeout(within, std::future::pending::<()>()) => false,
        () = ready => true,
    }
}

fn after(start: Monotonic, wait: Duration) -> Monotonic {
    Monotonic(start.0 + wait.as_nanos() as i64)
}

/// Repeats `exchange`, which sends, waits and reads, until a time of arrival shows the wait.
/// Linux starts to stamp packets a moment after the first socket has asked for it.
fn check_arrival(backend: &dyn Backend, mut exchange: impl FnMut() -> Read) {
    let shows_the_wait = (0..20).any(|_| {
        let sent = backend.now();
        exchange().arrived_at.is_some_and(|at| sent <= at && after(at, WAIT) <= backend.now())
    });
    assert_eq!(shows_the_wait, backend.name() == LINUX);
}

#[tokio::test]
async fn a_timer_fires_once_for_its_latest_setting_and_never_early() {
    for backend in BACKENDS {
        let mut timer = backend.timer().unwrap();
        for first in [WAIT / 3, 100 * PATIENCE] {
            let start = backend.now();
            timer.set(after(start, first)).unwrap();
            timer.set(after(start, WAIT)).unwrap();
            assert!(becomes(PATIENCE, |context| timer.has_fired(context)).await);
            assert!(backend.now() >= after(start, WAIT), "{}", backend.name());
            assert!(!becomes(WAIT, |context| timer.has_fired(context)).await);
        }
        timer.set(Monotonic(0)).unwrap();
        assert!(becomes(PATIENCE, |context| timer.has_fired(context)).await);
    }
}

#[tokio::test]
async fn a_datagram_wakes_its_reader_and_tells_its_sender_and_its_time_of_arrival() {
    for &backend in BACKENDS {
        let [socket, peer] = [(); 2].map(|()| UdpSocket::bind("localhost:0").unwrap());
        socket.set_nonblocking(true).unwrap();
        peer.connect(socket.local_addr().unwrap()).unwrap();
        let (mut reader, mut buffer) = (backend.datagram_reader(&socket).unwrap(), [0; 8]);
        for _ in 0..2 {
            peer.send(b"abc").unwrap();
            assert!(becomes(PATIENCE, |context| reader.became_readable(context)).await);
            let (from, read) = reader.read(&mut buffer).unwrap();
            assert_eq!((from, &buffer[..read.length]), (peer.local_addr().unwrap(), &b"abc"[..]));
            let empty = reader.read(&mut buffer).err().map(|error| error.kind());
            assert_eq!(empty, Some(ErrorKind::WouldBlock));
            // Windows may report the same datagram twice.
            becomes(WAIT, |context| reader.became_readable(context)).await;
            assert!(!becomes(WAIT, |context| reader.became_readable(context)).await);
        }
        socket.set_nonblocking(false).unwrap();
        check_arrival(backend, || {
            peer.send(b"abc").unwrap();
            thread::sleep(2 * WAIT);
            reader.read(&mut buffer).unwrap().1
        });
    }
}

#[test]
fn bytes_of_a_stream_tell_their_time_of_arrival() {
    for &backend in BACKENDS {
        let listener = TcpListener::bind("localhost:0").unwrap();
        let mut peer = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (stream, _) = listener.accept().unwrap();
        let mut reader = backend.stream_reader(&stream).unwrap();
        check_arrival(backend, || {
            peer.write_all(b"abc").unwrap();
            thread::sleep(2 * WAIT);
            reader.read(&stream, &mut [0; 8]).unwrap()
        });
    }
}

#[test]
fn the_receive_buffer_that_was_granted_is_read_back() {
    for backend in BACKENDS {
        let socket = UdpSocket::bind("localhost:0").unwrap();
        assert_eq!(backend.set_receive_buffer(&socket, 1 << 16).unwrap(), 1 << 16);
    }
}

#[test]
fn a_back_end_is_chosen_by_name() {
    assert_eq!(named("").unwrap().name(), BACKENDS[0].name());
    assert_eq!(named("portable").unwrap().name(), "portable");
    let refusal = named("bsd").err().unwrap();
    assert!(refusal.starts_with("AOILAB_BACKEND") && refusal.ends_with("portable"), "{refusal}");
}
