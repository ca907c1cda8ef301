//! The log of a live measurement, in the form that `aoilab age LOG` reads with no flag.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use aoilab_model::time::{TICKS_PER_UNIT, Time};
use aoilab_recording::{MAX_FILE_BYTES, MAX_LINES};

use super::tracker::Arrival;
use crate::store::Folder;

/// The first file. Each further one is named `messages-2.csv` and so on.
pub const MESSAGES: &str = "messages.csv";
const HEADER: &str = "sent_s,received_s,seq,value,topic\n";

pub struct Journal {
    folder: PathBuf,
    part: u32,
    file: BufWriter<File>,
    rows: u64,
    bytes: u64,
}

fn name_of(part: u32) -> String {
    if part == 1 { MESSAGES.to_owned() } else { format!("messages-{part}.csv") }
}

impl Journal {
    /// Claims a folder for the log and for the result.
    pub fn create(path: &Path, force: bool) -> Result<(Folder, Journal)> {
        let old: Vec<String> =
            (1..).map(name_of).take_while(|name| path.join(name).exists()).collect();
        let folder = Folder::claim(path, force, &Vec::from_iter(old.iter().map(String::as_str)))?;
        Ok((folder, Journal::open(path, 1)?))
    }

    fn open(folder: &Path, part: u32) -> Result<Journal> {
        let path = folder.join(name_of(part));
        let file = File::create_new(&path)
            .and_then(|mut file| file.write_all(HEADER.as_bytes()).map(|()| file));
        let file =
            BufWriter::new(file.with_context(|| format!("cannot write {}", path.display()))?);
        Ok(Journal { folder: folder.to_owned(), part, file, rows: 0, bytes: 0 })
    }

    /// Both times are written as their clocks gave them, so that any offset can be tried later.
    pub fn write(&mut self, Arrival { topic, at, payload, .. }: &Arrival) -> Result<()> {
        if self.rows >= MAX_LINES / 2 || self.bytes >= MAX_FILE_BYTES / 2 {
            self.flush()?;
            *self = Journal::open(&self.folder, self.part + 1)?;
        }
        let seconds = |time: Time| {
            format!("{}.{:09}", time.ticks() / TICKS_PER_UNIT, time.ticks() % TICKS_PER_UNIT)
        };
        let sequence = payload.sequence.map(|number| number.to_string()).unwrap_or_default();
        let value = payload.value.map(|value| format!("{value:?}")).unwrap_or_default();
        // In one piece, so that a process that is killed leaves no half row.
        let row =
            format!("{},{},{sequence},{value},{topic}\n", seconds(payload.sent), seconds(*at));
        (self.rows, self.bytes) = (self.rows + 1, self.bytes + row.len() as u64);
        self.file.write_all(row.as_bytes()).with_context(|| self.failure())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().with_context(|| self.failure())
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.folder.join(name_of(self.part)).display())
    }
}
