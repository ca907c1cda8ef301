//! Before a run, the sender and the receiver greet the proxy, and it answers each.

use std::future::poll_fn;
use std::net::SocketAddr;
use std::task::Poll;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use aoilab_model::scenario::Transport;
use futures_util::future::select_ok;
use tokio::time::{sleep, timeout};

use super::{Heard, Inbox, Peers, Socket, tcp, udp};
use crate::role::Counts;

const GREET_EVERY: Duration = Duration::from_millis(50);
const GREET_FOR: Duration = Duration::from_secs(3);
/// How long one address of a name has to itself before the next is tried beside it.
const NEXT_ADDRESS_AFTER: Duration = Duration::from_millis(250);
/// Every address has been tried by then, however many there are.
const LAST_ADDRESS_WITHIN: Duration = Duration::from_secs(2);

pub(crate) const REMEDY: &str = "open that port, or see the proxy's --data-port and --advertise";

/// Greets each address of the proxy from a socket of its own, and keeps the first that is answered.
///
/// Returns what was counted on that socket too.
pub(crate) async fn call(
    transport: Transport,
    addresses: &[SocketAddr],
    peers_on: impl Fn(Box<dyn Socket>) -> Peers,
) -> Result<(Peers, Counts)> {
    let share = LAST_ADDRESS_WITHIN / addresses.len() as u32;
    let peers_on = &peers_on;
    let attempts = (0..).zip(addresses).map(|(rank, &address)| {
        Box::pin(async move {
            sleep(rank * NEXT_ADDRESS_AFTER.min(share)).await;
            let socket: Box<dyn Socket> = match transport {
                Transport::Udp => Box::new(udp::Udp::towards(address)?),
                Transport::Tcp => Box::new(tcp::Tcp::connect(address).await?),
            };
            greet(peers_on(socket), address).await
        })
    });
    let first = timeout(GREET_FOR, select_ok(attempts)).await.map_err(|_| anyhow!("no answer"))?;
    Ok(first?.0)
}

async fn greet(mut peers: Peers, proxy: SocketAddr) -> Result<(Peers, Counts)> {
    let mut counts = Counts::default();
    while !has_met_all(&peers) {
        peers.greet(proxy);
        let answered = answer_greetings(&mut peers, &mut counts, has_met_all);
        timeout(GREET_EVERY, answered).await.unwrap_or(Ok(()))?;
    }
    Ok((peers, counts))
}

/// The proxy's side. It waits longer than the callers, since they know which address failed.
pub(crate) async fn await_callers(peers: &mut Peers, counts: &mut Counts) -> Result<()> {
    match timeout(2 * GREET_FOR, answer_greetings(peers, counts, has_met_all)).await {
        Ok(outcome) => outcome,
        Err(_) => match peers.missing() {
            Some(missing) => bail!("the {missing} never called; {REMEDY}"),
            None => Ok(()),
        },
    }
}

pub(crate) async fn answer_greetings(
    peers: &mut Peers,
    counts: &mut Counts,
    done: impl Fn(&Peers) -> bool,
) -> Result<()> {
    while !done(peers) {
        if let Heard::Nothing = peers.receive(&mut Inbox::default(), counts)? {
            poll_fn(|cx| if peers.became_ready(cx) { Poll::Ready(()) } else { Poll::Pending })
                .await;
        }
        // A flood of packets must not keep the caller from giving up.
        tokio::task::yield_now().await;
    }
    Ok(())
}

fn has_met_all(peers: &Peers) -> bool {
    peers.missing().is_none()
}

#[cfg(test)]
mod tests {
    use aoilab_proto::packet::Run;

    use super::*;
    use crate::clock::Clock;
    use crate::net::{listen, loopback};
    use crate::role::RoleName;

    #[tokio::test]
    async fn callers_get_past_addresses_that_refuse_or_never_answer() {
        let peers_of =
            |role| move |socket| Peers::new(socket, Run { key: 7, flows: 1 }, role, Clock::SYSTEM);
        for transport in [Transport::Udp, Transport::Tcp] {
            let open = || listen(transport, (loopback(), 0).into()).unwrap();
            let ((_silent, silent), (socket, port), (_, closed)) = (open(), open(), open());
            let addresses = [closed, silent, port].map(|port| (loopback(), port).into());
            let (mut proxy, mut counts) = (peers_of(RoleName::Proxy)(socket), Counts::default());
            let (met, sender, receiver) = tokio::join!(
                await_callers(&mut proxy, &mut counts),
                call(transport, &addresses, peers_of(RoleName::Sender)),
                call(transport, &addresses, peers_of(RoleName::Receiver)),
            );
            met.unwrap();
            assert!([sender, receiver].into_iter().all(|called| has_met_all(&called.unwrap().0)));
            assert_eq!(counts, Counts::default());
        }
    }
}
