//! A checksum that is the same on every platform and in every release, unlike `std`'s hashers.

use std::fmt::{self, Display, Formatter};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use aoilab_model::random::Stream;

pub(super) struct Checksum(Stream);

impl Default for Checksum {
    fn default() -> Checksum {
        Checksum(Stream::new(0, "checksum"))
    }
}

impl Checksum {
    pub fn add(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |sum, &byte| sum.at(byte.into()));
    }

    /// Adds the content of a regular file. A pipe cannot be read again, and is left out.
    pub fn add_file(&mut self, path: &Path) -> Result<()> {
        if path.is_file() {
            let copied = File::open(path).and_then(|mut file| io::copy(&mut file, self));
            copied.with_context(|| format!("cannot read {}", path.display()))?;
        }
        Ok(())
    }
}

impl Write for Checksum {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Display for Checksum {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0.bits())
    }
}
