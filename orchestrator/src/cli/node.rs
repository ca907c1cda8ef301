use anyhow::Result;
use aoilab_channel_proxy::Channel;
use aoilab_receiver::Receiver;
use aoilab_runtime::node::{self, Ending, HubOptions, NodeOptions};
use aoilab_sender::Sender;

use crate::results::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Serve as the sender in one run after another
    Sender(NodeOptions),
    /// Serve as the channel in one run after another
    ChannelProxy {
        #[command(flatten)]
        node: NodeOptions,
        #[command(flatten)]
        hub: HubOptions,
    },
    /// Serve as the receiver in one run after another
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
