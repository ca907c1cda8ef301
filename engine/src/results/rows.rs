//! A CSV file of numbers that always ends in a whole row, even when the disk fills.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

const BUFFER_BYTES: usize = 1 << 16;

pub(super) struct Rows {
    path: PathBuf,
    file: File,
    buffer: Vec<u8>,
    written: u64,
    /// Once set, rows are dropped.
    error: Option<io::Error>,
}

impl Rows {
    pub fn create(path: &Path, header: &str) -> Result<Rows> {
        let file =
            File::create(path).with_context(|| format!("cannot create {}", path.display()))?;
        let mut rows =
            Rows { path: path.to_owned(), file, buffer: Vec::new(), written: 0, error: None };
        rows.push(format_args!("{header}"));
        rows.flush()?;
        Ok(rows)
    }

    pub fn push(&mut self, row: Arguments) {
        writeln!(self.buffer, "{row}").expect("a Vec takes any bytes");
        if self.buffer.len() >= BUFFER_BYTES {
            self.write_out();
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.write_out();
        self.check()
    }

    pub fn check(&self) -> Result<()> {
        match &self.error {
            Some(error) => anyhow::bail!("cannot write {}: {error}", self.path.display()),
            None => Ok(()),
        }
    }

    fn write_out(&mut self) {
        if self.error.is_none() {
            match self.file.write_all(&self.buffer) {
                Ok(()) => self.written += self.buffer.len() as u64,
                Err(error) => {
                    // The first error is the one to report.
                    let _ = self.file.set_len(self.written);
                    self.error = Some(error);
                }
            }
        }
        self.buffer.clear();
    }
}
