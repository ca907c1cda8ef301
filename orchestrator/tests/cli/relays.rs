//! `aoilab relay` between plain sockets. Times are only bounded from below, so a busy host passes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::process::{Child, ChildStdout, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use aoilab_model::random::Stream;

use crate::support::Lab;

const PATIENCE: Option<Duration> = Some(Duration::from_secs(30));

struct Relay {
    lab: Lab,
    process: Child,
    _stdout: BufReader<ChildStdout>,
    address: String,
    control: String,
}

impl Relay {
    fn start(lab: Lab, to: SocketAddr, arguments: &str) -> Relay {
        let mut process = lab
            .command(&format!("relay --to {to} {arguments}"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stdout = BufReader::new(process.stdout.take().unwrap());
        let mut announced = || {
            stdout.by_ref().lines().next().unwrap().unwrap().rsplit(' ').next().unwrap().to_owned()
        };
        let (address, control) = (announced(), announced());
        Relay { lab, process, _stdout: stdout, address, control }
    }

    fn change(&self, status: i32, settings: &str) -> String {
        let output =
            self.lab.expect(status, &format!("channel --relay {} {settings}", self.control));
        String::from_utf8(output.stderr).unwrap()
    }

    fn client(&self) -> UdpSocket {
        let client = socket();
        client.connect(&self.address).unwrap();
        client
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(PATIENCE).unwrap();
    socket
}

fn receive(socket: &UdpSocket) -> (u8, SocketAddr) {
    let mut byte = [0];
    let (_, from) = socket.recv_from(&mut byte).unwrap();
    (byte[0], from)
}

#[test]
fn datagrams_are_delayed_each_way_and_answers_find_their_client() {
    let server = socket();
    let relay = Relay::start(
        Lab::new(),
        server.local_addr().unwrap(),
        "delay=30ms feedback_delay=50ms --max-clients 2",
    );
    let (clients, started) = ([relay.client(), relay.client(), relay.client()], Instant::now());
    for (number, client) in (0..).zip(&clients) {
        client.send(&[number]).unwrap();
    }
    clients[0].send(&[9]).unwrap();
    let heard = [(); 3].map(|()| receive(&server));
    assert!(started.elapsed() >= Duration::from_millis(30));
    assert_eq!(heard.map(|(number, _)| number), [0, 1, 9], "the third client has no place");
    for (number, from) in &heard[..2] {
        server.send_to(&[number + 10], from).unwrap();
    }
    assert_eq!([receive(&clients[0]).0, receive(&clients[1]).0], [10, 11]);
    assert!(started.elapsed() >= Duration::from_millis(80));
}

#[test]
fn a_seed_loses_the_same_datagrams_until_the_channel_is_changed() {
    let survivors = |seed: u64| {
        let server = socket();
        let relay = Relay::start(
            Lab::new(),
            server.local_addr().unwrap(),
            &format!("loss=0.5 --seed {seed}"),
        );
        let client = relay.client();
        (0..30).for_each(|number| assert!(client.send(&[number]).is_ok()));
        assert!(relay.change(2, "delay=7").contains("7ms"));
        relay.change(0, "loss=0 delay=1ms");
        client.send(&[255]).unwrap();
        Vec::from_iter(
            std::iter::repeat_with(|| receive(&server).0).take_while(|&number| number != 255),
        )
    };
    let first = survivors(1);
    assert!((5..25).contains(&first.len()), "{first:?}");
    assert_eq!(first, survivors(1));
    assert_ne!(first, survivors(2));
}

#[test]
fn a_trace_gives_the_delay() {
    let (lab, server) = (Lab::new(), socket());
    lab.write("drive.csv", "sent_s,received_s\n0,0.2\n100,100.2\n");
    let relay = Relay::start(lab, server.local_addr().unwrap(), "trace=drive.csv");
    let started = Instant::now();
    relay.client().send(&[1]).unwrap();
    assert_eq!(receive(&server).0, 1);
    assert!(started.elapsed() >= Duration::from_millis(200));
}

#[test]
fn a_stream_comes_through_outages_whole_and_ends_as_it_was_ended() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    // Many clients leave each a small window, so that the sender must be held back.
    let settings = "--tcp --max-clients 1024 jitter=3ms outage_every=20ms outage_length=5ms feedback_rate=100Mbit down=true";
    let relay = Relay::start(Lab::new(), server.local_addr().unwrap(), settings);
    let sent: Vec<u8> =
        (0..2_000_000).map(|index| Stream::new(1, "bytes").at(index).bits() as u8).collect();
    let (client, mut echoed) = (TcpStream::connect(&relay.address).unwrap(), Vec::new());
    client.set_read_timeout(PATIENCE).unwrap();
    client.set_write_timeout(PATIENCE).unwrap();
    let far = server.accept().unwrap().0;
    far.set_read_timeout(PATIENCE).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| (&client).write_all(&sent).and_then(|()| client.shutdown(Shutdown::Write)));
        scope.spawn(move || {
            // It answers only after the end, which a half-closed connection must allow.
            let mut all = Vec::new();
            (&far).read_to_end(&mut all).and_then(|_| (&far).write_all(&all))
        });
        assert!(relay.change(2, "loss=0.1").contains("loss: cannot apply with --tcp"));
        relay.change(0, "down=false");
        (&client).read_to_end(&mut echoed).unwrap();
    });
    assert!(echoed == sent, "{} of {} bytes", echoed.len(), sent.len());
}

#[test]
fn a_relay_that_cannot_work_is_refused_with_the_fix() {
    let (lab, taken) = (Lab::new(), socket());
    let taken = taken.local_addr().unwrap();
    let cases = [
        (format!("--to {taken} --tcp duplication=0.1"), "cannot apply"),
        (format!("--to {taken} --listen {taken}"), "the relay itself"),
        (format!("--to 9 --listen {taken}"), "choose another address"),
        (format!("--to {taken} --control 0.0.0.0:0"), "AOILAB_TOKEN"),
        (format!("--to {taken} --trace none.csv"), "none.csv"),
    ];
    for (arguments, words) in cases {
        let refusal = lab.refusal(&format!("relay {arguments}"));
        assert!(refusal.contains(words), "{arguments}: {refusal}");
    }
}
