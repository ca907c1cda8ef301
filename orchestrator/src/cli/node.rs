use anyhow::Result;
use aoilab_channel_proxy::Channel;
use aoilab_receiver::Receiver;
use aoilab_runtime::node::{self, Ending, HubOptions, NodeOptions};
use aoilab_sender::Sender;

use crate::results::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Wait on this host as the sender of live runs, for `aoilab run --sender`
    Sender(NodeOptions),
    /// Wait on this host as the channel of live runs, for `aoilab run --proxy`
    ChannelProxy {
        #[command(flatten)]
        node: NodeOptions,
        #[command(flatten)]
        hub: HubOptions,
    },
    /// Wait on this host as the receiver of live runs, for `aoilab run --receiver`
    Receiver(NodeOptions),
}

impl Command {
    pub fn execute(self) -> Result<Status> {
        let ending = match self {
            Command::Sender(options) => node::serve::<Sender>(&options, HubOptions::default()),
            Command::ChannelProxy { node, hub } => node::serve::<Channel>(&node, hub),
            Command::Receiver(options) => node::serve::<Receiver>(&options, HubOptions::default()),
        };
        Ok(if ending? == Ending::Terminated { Status::Complete } else { Status::Interrupted })
    }
}
