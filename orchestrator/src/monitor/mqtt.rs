//! Messages from an MQTT broker.

use std::env;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use aoilab_runtime::access::read_secret;
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, MqttOptions, Packet, QoS,
    SubscribeReasonCode, Transport,
};

use super::address::BrokerAddress;
use super::args::BrokerArgs;
use super::inbox::{Inbox, News};
use super::tls;
use crate::error::bad_input;

const PASSWORD_VARIABLE: &str = "AOILAB_MQTT_PASSWORD";
const MAX_PACKET_BYTES: usize = 16 << 20;
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// Long enough for a broker that was started a moment ago.
const FIRST_TRY_FOR: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

pub(super) struct Subscription {
    address: BrokerAddress,
    options: MqttOptions,
}

impl Subscription {
    pub fn new(address: BrokerAddress, args: &BrokerArgs) -> Result<Subscription> {
        let random = || {
            getrandom::u32()
                .map(|bits| format!("aoilab{bits:08x}"))
                .map_err(|error| anyhow!("{error}"))
        };
        let id = args.client_id.clone().map_or_else(random, Ok)?;
        // TLS wants a bare IPv6 address as the broker's name.
        let host = if address.tls { address.host.trim_matches(['[', ']']) } else { &address.host };
        let mut options = MqttOptions::new(id, host, address.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        let stored = args
            .password_file
            .as_ref()
            .map(|path| read_secret("--password-file", path))
            .transpose()?;
        let stored = stored
            .map(|bytes| String::from_utf8_lossy(&bytes).trim_end_matches(['\r', '\n']).to_owned());
        match (args.username.as_ref().or(address.username.as_ref()), stored) {
            (Some(name), stored) => {
                let password =
                    stored.or(address.password.clone()).or(env::var(PASSWORD_VARIABLE).ok());
                options.set_credentials(name, password.unwrap_or_default());
            }
            (None, Some(_)) => {
                return Err(bad_input("--password-file: has no effect alone; give --username too"));
            }
            (None, None) => {}
        }
        if address.tls {
            options.set_transport(Transport::tls_with_config(tls::client_config(args)?.into()));
        } else if args.tls_ca.is_some() || args.tls_cert.is_some() {
            return Err(bad_input(
                "--tls-ca and --tls-cert apply only to TLS; start the address with mqtts://",
            ));
        }
        Ok(Subscription { address, options })
    }

    /// Fails only if it cannot subscribe at first. After that it reconnects for as long as it takes.
    pub fn listen(self, inbox: &Inbox) -> Result<()> {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?
            .block_on(self.follow(inbox))
    }

    async fn follow(self, inbox: &Inbox) -> Result<()> {
        let (address, (client, mut events)) = (self.address, AsyncClient::new(self.options, 8));
        let (started, mut pause) = (Instant::now(), FIRST_PAUSE);
        let (mut has_worked, mut connected, mut heard) = (false, false, true);
        while heard {
            match events.poll().await {
                // At most once: a message that has been held back for this client says nothing of the link.
                Ok(Event::Incoming(Packet::ConnAck(_))) => {
                    client.try_subscribe(&address.topic, QoS::AtMostOnce)?
                }
                Ok(Event::Incoming(Packet::SubAck(answer))) => {
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        return Err(bad_input(format!(
                            "{address}: the broker refuses the topic; check this user's rights"
                        )));
                    }
                    tracing::info!("subscribed to {address}");
                    (has_worked, connected, pause) = (true, true, FIRST_PAUSE);
                    heard = inbox.tell(News::Connected(true));
                }
                Ok(Event::Incoming(Packet::Publish(message))) => {
                    heard = inbox.receive(&message.topic, &message.payload, message.retain);
                }
                Ok(_) => {}
                Err(error) => {
                    let may_pass = matches!(error, ConnectionError::Io(_))
                        && started.elapsed() < FIRST_TRY_FOR;
                    if !has_worked && !may_pass {
                        return Err(refusal(&address, &error));
                    }
                    if std::mem::take(&mut connected) {
                        tracing::warn!("lost {address} ({error}); reconnecting");
                        heard = inbox.tell(News::Connected(false));
                    }
                    tokio::time::sleep(pause).await;
                    pause = (2 * pause).min(LONGEST_PAUSE);
                }
            }
        }
        Ok(())
    }
}

fn refusal(address: &BrokerAddress, error: &ConnectionError) -> anyhow::Error {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            bad_input(format!(
                "{address}: the broker refuses the login; give --username, and the password in \
             {PASSWORD_VARIABLE} or --password-file"
            ))
        }
        ConnectionError::Tls(error) => {
            anyhow!(
                "{address}: {error}; check that the port speaks TLS, the broker's name, and --tls-ca"
            )
        }
        _ => anyhow!(
            "{address}: cannot connect ({error}); check that the broker runs, and whether it wants mqtts:// or --tls-cert"
        ),
    }
}
