//! Compiles the .proto files with protox, so that nobody needs protoc.

use std::path::PathBuf;
use std::{env, fs};

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=protos");
    let descriptors = protox::compile(["aoilab/v1/control.proto"], ["protos"])?;
    let for_reflection = PathBuf::from(env::var("OUT_DIR")?).join("descriptors.bin");
    fs::write(for_reflection, descriptors.encode_to_vec())?;
    let stubs = env::var_os("CARGO_FEATURE_TRANSPORT").is_some();
    let builder = tonic_prost_build::configure().build_client(stubs).build_server(stubs);
    Ok(builder.compile_fds(descriptors)?)
}
