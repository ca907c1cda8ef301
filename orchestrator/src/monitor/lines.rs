//! Messages as lines on standard input.

use std::io::{self, BufRead, Read};

use anyhow::{Context, Result};

use super::inbox::{Inbox, News};

const MAX_LINE_BYTES: u64 = 1 << 20;

pub(super) fn listen(inbox: &Inbox) -> Result<()> {
    read(io::stdin().lock(), inbox).context("cannot read standard input")
}

fn read(mut input: impl BufRead, inbox: &Inbox) -> io::Result<()> {
    let (mut line, mut heard) = (Vec::new(), inbox.tell(News::Connected(true)));
    while heard && input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? > 0 {
        if line.len() as u64 == MAX_LINE_BYTES && !line.ends_with(b"\n") {
            heard = inbox.tell(News::Unreadable("a line is over the limit of 1 MiB".to_owned()));
            input.skip_until(b'\n')?;
        } else if !line.trim_ascii().is_empty() {
            // A topic may stand before the JSON, as `mosquitto_sub -v` prints it.
            let (topic, payload) =
                line.split_at(line.iter().position(|&byte| byte == b'{').unwrap_or(0));
            heard = inbox.receive(
                String::from_utf8_lossy(topic).trim_matches([' ', '\t', '\u{feff}']),
                payload,
                false,
            );
        }
        line.clear();
    }
    Ok(())
}
