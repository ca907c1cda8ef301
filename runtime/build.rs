//! Hashes the sources that decide a live run's numbers, so that nodes can tell builds apart.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// Each is the folder in the repository, and the package's name after `aoilab-`.
const CRATES: [&str; 6] = ["model", "proto", "sender", "channel-proxy", "receiver", "runtime"];
const FOLDERS: [&str; 2] = ["src", "protos"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (own, version) = (env::var("CARGO_MANIFEST_DIR")?, env::var("CARGO_PKG_VERSION")?);
    let siblings = Path::new(&own).parent().ok_or("the crate has no parent folder")?;
    let mut hash = Fnv(0xcbf2_9ce4_8422_2325);
    for name in CRATES {
        // As Cargo's registry, `cargo vendor` and the repository lay them out.
        let places = [format!("aoilab-{name}-{version}"), format!("aoilab-{name}"), name.into()];
        let root = places.iter().map(|place| siblings.join(place)).find(|root| root.is_dir());
        let folders = root.iter().flat_map(|root| FOLDERS.map(|folder| root.join(folder)));
        for folder in folders.filter(|folder| folder.is_dir()) {
            println!("cargo::rerun-if-changed={}", folder.display());
            hash.add_sources(&folder)?;
        }
    }
    println!("cargo::rustc-env=AOILAB_SOURCE_HASH={:016x}", hash.0);
    Ok(())
}

/// FNV-1a, which unlike the standard library's hasher is the same under every compiler.
struct Fnv(u64);

impl Fnv {
    /// Skips carriage returns, which Git adds on Windows.
    fn add(&mut self, bytes: &[u8]) {
        for &byte in bytes.iter().filter(|&&byte| byte != b'\r') {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    fn add_sources(&mut self, folder: &Path) -> io::Result<()> {
        let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let mut paths = paths.collect::<io::Result<Vec<PathBuf>>>()?;
        paths.sort();
        for path in paths {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_source = name.ends_with(".rs") || name.ends_with(".proto");
            if path.is_dir() {
                self.add_sources(&path)?;
            } else if is_source && !name.starts_with('.') {
                self.add(name.as_bytes());
                self.add(&fs::read(&path)?);
            }
        }
        Ok(())
    }
}
