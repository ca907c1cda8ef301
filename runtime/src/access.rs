//! The token that guards a node's control service.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::{env, fmt};

use anyhow::Result;
use subtle::ConstantTimeEq;
use tonic::metadata::AsciiMetadataValue;
use tonic::{Request, Status};

use crate::error::bad_input;

pub const TOKEN_VARIABLE: &str = "AOILAB_TOKEN";
const HEADER: &str = "authorization";
const MAX_TOKEN_BYTES: usize = 1024;
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct TokenOptions {
    /// Read the access token from this file, and not from AOILAB_TOKEN
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Token(AsciiMetadataValue);

impl TokenOptions {
    pub fn load(&self) -> Result<Option<Token>> {
        let Some(path) = &self.token_file else {
            let text = env::var_os(TOKEN_VARIABLE).filter(|text| !text.is_empty());
            return text
                .map(|text| Token::new(&text.to_string_lossy(), TOKEN_VARIABLE))
                .transpose();
        };
        let bytes = read_secret("--token-file", path)?;
        let source = format!("--token-file {}", path.display());
        Token::new(&String::from_utf8_lossy(&bytes), &source).map(Some)
    }
}

impl Token {
    fn new(text: &str, source: &str) -> Result<Token> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let usable = (1..=MAX_TOKEN_BYTES).contains(&text.len()) && text.is_ascii();
        let value = format!("Bearer {text}").parse::<AsciiMetadataValue>().ok().filter(|_| usable);
        let mut value = value.ok_or_else(|| {
            bad_input(format!(
                "{source}: a token is one line of 1 to {MAX_TOKEN_BYTES} ASCII characters; make \
                 one with `openssl rand -hex 16`"
            ))
        })?;
        value.set_sensitive(true);
        Ok(Token(value))
    }

    /// The token itself, to hand to a child process.
    pub fn reveal(&self) -> &str {
        self.0.to_str().unwrap_or_default().strip_prefix("Bearer ").unwrap_or_default()
    }

    pub fn attach<T>(&self, request: &mut Request<T>) {
        request.metadata_mut().insert(HEADER, self.0.clone());
    }

    pub(crate) fn check<T>(&self, request: &Request<T>) -> Result<(), Status> {
        match request.metadata().get(HEADER) {
            Some(given) if given.as_bytes().ct_eq(self.0.as_bytes()).into() => Ok(()),
            _ => Err(Status::unauthenticated(
                "the token is missing or wrong; give the node's in AOILAB_TOKEN or --token-file",
            )),
        }
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// Reads a token, a key or a certificate that was named by `flag`.
pub fn read_secret(flag: &str, path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        .map_err(|error| bad_input(format!("{flag} {}: {error}", path.display())))?;
    Ok(bytes)
}
