//! Who may drive a node, and what any gRPC client can learn from it.

use std::fs::File;

use aoilab_proto::v1::{self, command, node_client::NodeClient};
use tonic::transport::Endpoint;
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::nodes::failure;
use crate::processes::{Node, Nodes, live_turn};
use crate::support::Lab;

const TOKEN: &str = "s3cret-for-this-test";

#[test]
fn a_node_will_not_listen_beyond_loopback_without_a_token() {
    let refusal = Lab::new().refusal("sender --listen 0.0.0.0:0");
    assert!(refusal.contains("AOILAB_TOKEN") && refusal.contains("--insecure"));
}

#[test]
fn a_token_is_needed_and_is_never_logged_or_stored() {
    let (_turn, lab) = (live_turn(), Lab::new());
    lab.write("token", format!("{TOKEN}\r\n"));
    lab.write("wrong", "guess");
    let nodes = Nodes([0, 1, 2].map(|role| {
        let mut command = Node::command(&lab, role, "");
        command.env("AOILAB_TOKEN", TOKEN).env("RUST_LOG", "trace");
        command.stderr(File::create(lab.path(&format!("{role}.log"))).unwrap());
        Node::start(command)
    }));
    assert!(failure(&lab, &nodes.run("")).contains("token"));
    assert!(failure(&lab, &nodes.run("--token-file wrong")).contains("token"));
    let mut run = lab.command(&nodes.run("--set duration=2 --token-file token --out out"));
    let output = run.env("RUST_LOG", "trace").output().unwrap();
    assert!(output.status.success());
    lab.write("run.log", output.stderr);
    for file in ["0.log", "run.log", "out/summary.json", "out/scenario.toml", "out/report.html"] {
        assert!(!lab.read(file).contains(TOKEN), "{file}");
    }
}

#[test]
fn control_runs_over_tls_with_a_trusted_certificate_only() {
    let (_turn, lab) = (live_turn(), Lab::new());
    for name in ["own", "other"] {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        lab.write(&format!("{name}.pem"), made.cert.pem());
        lab.write(&format!("{name}.key"), made.signing_key.serialize_pem());
    }
    let nodes = Nodes::start(&lab, ["--tls-cert own.pem --tls-key own.key"; 3]);
    assert_eq!(lab.json(&nodes.run("--set duration=2 --tls-ca own.pem"))["status"], "complete");
    assert!(failure(&lab, &nodes.run("--tls-ca other.pem")).contains("certificate"));
    assert!(failure(&lab, &nodes.run("")).contains("--tls-ca"));
    let mismatched = "sender --listen 127.0.0.1:0 --tls-cert own.pem --tls-key other.key";
    assert!(lab.refusal(mismatched).contains("--tls-key"));
}

#[tokio::test]
async fn a_node_answers_health_and_reflection_and_names_another_build() {
    let node = Node::quiet(&Lab::new(), 0, "");
    let channel =
        Endpoint::new(format!("http://{}", node.address)).unwrap().connect().await.unwrap();

    let health = HealthClient::new(channel.clone()).check(HealthCheckRequest::default()).await;
    assert_eq!(health.unwrap().get_ref().status(), ServingStatus::Serving);

    let message_request = Some(MessageRequest::ListServices(String::new()));
    let question =
        tokio_stream::once(ServerReflectionRequest { message_request, host: String::new() });
    let answers =
        ServerReflectionClient::new(channel.clone()).server_reflection_info(question).await;
    assert!(format!("{:?}", answers.unwrap().get_mut().message().await).contains("aoilab.v1.Node"));

    let another_build = format!("{}+0123456789abcdef", env!("CARGO_PKG_VERSION"));
    let configure = v1::Configure { version: another_build.clone(), ..v1::Configure::default() };
    let command = v1::Command { kind: Some(command::Kind::Configure(configure)) };
    let mut events = NodeClient::new(channel).run(tokio_stream::once(command)).await.unwrap();
    let refusal = loop {
        match events.get_mut().message().await {
            Ok(event) => assert_eq!(event, Some(v1::Event::default())),
            Err(status) => break status.message().to_owned(),
        }
    };
    assert!(
        refusal.contains(&another_build) && refusal.contains(aoilab_runtime::VERSION),
        "{refusal}"
    );
}
