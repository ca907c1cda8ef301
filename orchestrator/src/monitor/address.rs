//! `mqtt://[USER[:PASSWORD]@]HOST[:PORT]/TOPIC`.

use std::fmt;

use anyhow::Result;

use crate::error::bad_input;

/// It displays without the credentials.
pub struct BrokerAddress {
    pub(super) tls: bool,
    pub(super) username: Option<String>,
    pub(super) password: Option<String>,
    /// An IPv6 address keeps its brackets.
    pub(super) host: String,
    pub(super) port: u16,
    /// It may have the wildcards `+` and `#`.
    pub(super) topic: String,
}

impl BrokerAddress {
    pub(super) fn parse(scheme: &str, rest: &str) -> Result<BrokerAddress> {
        // The address is not repeated, since it may hold a password.
        let refuse = |problem: &str| {
            bad_input(format!(
                "the broker's address {problem}; write it as in 'mqtt://localhost:1883/sensors/#'"
            ))
        };
        let tls = match scheme.to_lowercase().as_str() {
            "mqtt" => false,
            "mqtts" => true,
            _ => {
                return Err(refuse(
                    "starts with neither mqtt:// nor mqtts://, and other protocols go through `aoilab age -`",
                ));
            }
        };
        let (authority, topic) = rest.split_once('/').ok_or_else(|| refuse("names no topic"))?;
        let (login, place) = authority
            .rsplit_once('@')
            .map_or((None, authority), |(login, place)| (Some(login), place));
        let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)),
            None => (place, Some(if tls { 8883 } else { 1883 })),
        };
        let port = port
            .filter(|_| !host.is_empty())
            .ok_or_else(|| refuse("has no valid host and port"))?;
        let topic = decoded(topic);
        if !rumqttc::valid_filter(&topic) || topic.len() > u16::MAX.into() || topic.contains('\0') {
            return Err(refuse(
                "has no valid topic, in which + stands for one whole level and # for the rest",
            ));
        }
        let mut login = login.into_iter().flat_map(|login| login.splitn(2, ':')).map(decoded);
        Ok(BrokerAddress {
            tls,
            username: login.next(),
            password: login.next(),
            host: host.to_owned(),
            port,
            topic,
        })
    }
}

/// With each `%XX` as its byte.
fn decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let digits =
            part.get(..2).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(byte.unwrap_or(b'%'));
        bytes.extend(part[if byte.is_some() { 2 } else { 0 }..].bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

impl fmt::Display for BrokerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.tls { "mqtts" } else { "mqtt" };
        write!(f, "{scheme}://{}:{}/{}", self.host, self.port, self.topic)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_keeps_its_wildcards_and_hides_its_password() {
        let address = BrokerAddress::parse("mqtts", "me:p%40ss:w@[::1]/a/+/%23").unwrap();
        assert_eq!(address.to_string(), "mqtts://[::1]:8883/a/+/#");
        assert_eq!(
            (address.username.unwrap(), address.password.unwrap()),
            ("me".into(), "p@ss:w".into())
        );
        for wrong in ["host", "host/", "host:x/a", ":1883/a", "host/#/a"] {
            assert!(BrokerAddress::parse("mqtt", wrong).is_err(), "{wrong}");
        }
    }
}
