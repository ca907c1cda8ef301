//! Whom to trust as a broker, and what to show it.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use aoilab_runtime::access::read_secret;
use rumqttc::tokio_rustls::rustls::crypto::ring;
use rumqttc::tokio_rustls::rustls::pki_types::pem::PemObject;
use rumqttc::tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rumqttc::tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::args::BrokerArgs;
use crate::error::bad_input;

pub(super) fn client_config(args: &BrokerArgs) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &args.tls_ca {
        Some(path) => certificates("--tls-ca", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err(bad_input(
            "there is no certificate to trust; give the broker's authority with --tls-ca",
        ));
    }
    #[allow(
        deprecated,
        reason = "it lacks post-quantum key exchange, but the nodes use it already"
    )]
    let builder = ClientConfig::builder_with_provider(Arc::new(ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions()?.with_root_certificates(roots);
    let Some((chain, key)) = args.tls_cert.as_ref().zip(args.tls_key.as_ref()) else {
        return Ok(builder.with_no_client_auth());
    };
    let refuse = |problem: String| {
        bad_input(format!(
            "--tls-key {}: {problem}; give the certificate's key in PEM form",
            key.display()
        ))
    };
    let secret = PrivateKeyDer::from_pem_slice(&read_secret("--tls-key", key)?)
        .map_err(|error| refuse(error.to_string()))?;
    builder
        .with_client_auth_cert(certificates("--tls-cert", chain)?, secret)
        .map_err(|error| refuse(error.to_string()))
}

fn certificates(flag: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let found =
        CertificateDer::pem_slice_iter(&read_secret(flag, path)?).collect::<Result<Vec<_>, _>>();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| {
        bad_input(format!("{flag} {}: give a certificate in PEM form", path.display()))
    })
}
