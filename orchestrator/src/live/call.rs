//! The orchestrator's end of one node's `Run` call.

use std::error::Error;

use aoilab_proto::v1::{self, command, event};
use aoilab_runtime::host::Host;
use aoilab_runtime::liveness::{HEARTBEAT, SILENCE_LIMIT, unless_silent};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use super::client::{Access, Address, Client};
use super::places::name_at;
use crate::error::bad_input;

const QUEUED_COMMANDS: usize = 8;

/// Why a node could not play its part.
#[derive(Debug, thiserror::Error)]
#[error("the {} at {address}: {problem}", name_at(*place))]
pub(super) struct Fault {
    pub place: usize,
    address: Address,
    pub problem: String,
    code: Code,
}

impl Fault {
    /// A node that is well enough to say why it gave up may only be passing on a peer's fault.
    pub fn may_be_a_peers(&self) -> bool {
        self.code == Code::Aborted
    }

    pub fn into_error(self) -> anyhow::Error {
        if self.code == Code::InvalidArgument { bad_input(self) } else { self.into() }
    }
}

/// A node in its role.
#[derive(Clone)]
pub(super) struct Node {
    pub place: usize,
    pub address: Address,
}

impl Node {
    pub fn fault(&self, problem: impl ToString) -> Fault {
        let Node { place, address } = self.clone();
        Fault { place, address, problem: problem.to_string(), code: Code::Unknown }
    }

    /// Waits for the node's answer for as long as a node may be silent.
    pub async fn response<T>(
        &self,
        answer: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Fault> {
        let silent = || self.fault(format!("it has been silent for {SILENCE_LIMIT:?}"));
        unless_silent(answer).await.ok_or_else(silent)?.map_err(|status| self.refusal(&status))
    }

    fn refusal(&self, status: &Status) -> Fault {
        let causes = std::iter::successors(status.source(), |&cause| cause.source());
        let problem = match causes.last() {
            Some(cause) => format!("the connection broke ({cause})"),
            None if status.message().is_empty() => status.code().description().to_lowercase(),
            None => status.message().replace(char::is_control, " "),
        };
        Fault { code: status.code(), ..self.fault(problem) }
    }
}

/// The call stays open while any clone of this lives.
#[derive(Clone)]
pub(super) struct Commands(mpsc::Sender<v1::Command>);

impl Commands {
    /// If the call has ended or stalled, its events say why.
    pub async fn send(&self, kind: command::Kind) -> bool {
        matches!(unless_silent(self.0.send(v1::Command { kind: Some(kind) })).await, Some(Ok(())))
    }

    /// `None` is a heartbeat.
    pub fn send_if_room(&self, kind: Option<command::Kind>) {
        let _ = self.0.try_send(v1::Command { kind });
    }
}

pub(super) struct Call {
    pub node: Node,
    pub host: Host,
    pub client: Client,
    pub commands: Commands,
    pub events: Events,
}

pub(super) struct Events(Node, Streaming<v1::Event>);

impl Call {
    pub async fn open(
        access: &Access,
        node: Node,
        configure: v1::Configure,
    ) -> Result<Call, Fault> {
        let mut client = access.connect(&node.address).await.map_err(|error| node.fault(error))?;
        let (commands, stream) = mpsc::channel(QUEUED_COMMANDS);
        let (heartbeats, commands) = (commands.downgrade(), Commands(commands));
        commands.send(command::Kind::Configure(configure)).await;
        let opened = node.response(client.run(ReceiverStream::new(stream))).await;
        let events = opened.map_err(|mut fault| {
            if matches!(fault.code, Code::Unknown | Code::Internal | Code::Unimplemented) {
                fault.problem += "; check that it is an aoilab node, and whether it needs --tls-ca";
            }
            fault
        })?;
        tokio::spawn(async move {
            while let Some(commands) = heartbeats.upgrade().map(Commands) {
                commands.send_if_room(None);
                // Holding it while asleep would keep the call open.
                drop(commands);
                tokio::time::sleep(HEARTBEAT).await;
            }
        });
        let host = Host::from_metadata(events.metadata());
        Ok(Call { events: Events(node.clone(), events.into_inner()), node, host, client, commands })
    }

    /// Ends the call, and waits until the node is free.
    pub async fn close(self) {
        let Call { commands, events: Events(_, mut events), .. } = self;
        drop(commands);
        while let Ok(Some(_)) = events.message().await {}
    }
}

impl Events {
    /// The next event that is not a heartbeat, for as long as heartbeats come.
    pub async fn next(&mut self) -> Result<event::Kind, Fault> {
        let Events(node, events) = self;
        loop {
            let event = node.response(events.message()).await?;
            if let Some(kind) = event.ok_or_else(|| node.fault("it ended the run early"))?.kind {
                return Ok(kind);
            }
        }
    }
}
