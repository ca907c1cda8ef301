//! The roles as child processes on loopback.

use std::env;
use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use aoilab_proto::role::RoleName;
use aoilab_runtime::access::TOKEN_VARIABLE;
use aoilab_runtime::exporter::MetricsOptions;
use aoilab_runtime::node::ANNOUNCEMENT;
use aoilab_runtime::{host, logging};

use super::call::Fault;
use super::client::{Access, Address};
use super::places::role_at;
use crate::error::bad_input;

const START_WITHIN: Duration = Duration::from_secs(10);
/// On a busy host, a thread of the idle class can wait long for the CPU time that it needs to die.
const DIE_WITHIN: Duration = Duration::from_secs(1);

/// Dropping this kills them. If this process is killed, they end by themselves.
#[derive(Default)]
pub(super) struct Children {
    processes: Vec<Child>,
    addresses: Vec<Address>,
}

impl Children {
    /// `metrics` has one for each place.
    pub fn start(
        restart: &[OsString],
        access: &Access,
        metrics: &[MetricsOptions],
    ) -> Result<Children> {
        let mut children = Children::default();
        for (role, &metrics) in (0..).map(role_at).zip(metrics) {
            let started = command(restart, role, access, metrics)?.spawn();
            children.processes.push(started.with_context(|| format!("cannot start the {role}"))?);
        }
        for (role, child) in (0..).map(role_at).zip(&mut children.processes) {
            let address = announcement(role, child)?;
            tracing::debug!(%role, pid = child.id(), %address, "started");
            children.addresses.push(address);
        }
        Ok(children)
    }

    pub fn addresses(&self) -> Vec<Address> {
        self.addresses.clone()
    }

    /// Adds how the process ended, if it has.
    pub fn explain(&mut self, fault: &mut Fault) {
        if let Ok(Some(status)) = self.processes[fault.place].try_wait() {
            fault.problem = format!("its process ended ({status})");
        }
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        // They hold nothing that needs saving, and one may be frozen or dead already.
        let mut killed = std::mem::take(&mut self.processes);
        killed.retain_mut(|child| child.kill().is_ok());
        let (reaping, reaped) = mpsc::sync_channel::<()>(0);
        thread::spawn(move || {
            killed.iter_mut().for_each(|child| drop(child.wait()));
            drop(reaping);
        });
        let _ = reaped.recv_timeout(DIE_WITHIN);
    }
}

fn command(
    restart: &[OsString],
    role: RoleName,
    access: &Access,
    metrics: MetricsOptions,
) -> Result<Command> {
    let program = restart.first().map_or_else(env::current_exe, |program| Ok(program.into()));
    let mut command = Command::new(program.context("cannot find this program")?);
    command.args(restart.iter().skip(1));
    let listen = SocketAddr::new(host::loopback(), 0).to_string();
    command.args([role.command(), "--child", "--listen", &listen]);
    if let Some(port) = metrics.metrics_port {
        command.arg(format!("--metrics-port={port}"));
        command.arg(format!("--metrics-host={}", metrics.metrics_host));
    }
    if let Some(token) = &access.token {
        command.env(TOKEN_VARIABLE, token.reveal());
    }
    command.envs(logging::for_children());
    host::shield_from_ctrl_c(command.stdin(Stdio::piped()).stdout(Stdio::piped()));
    Ok(command)
}

fn announcement(role: RoleName, child: &mut Child) -> Result<Address> {
    let stdout = child.stdout.take().context("a child has no stdout")?;
    let (line, read) = mpsc::sync_channel(1);
    thread::spawn(move || line.send(BufReader::new(stdout).lines().next()));
    let line = read.recv_timeout(START_WITHIN).map_err(|_| anyhow!("the {role} did not start"))?;
    match line.transpose()? {
        Some(line) => {
            line.trim_start_matches(ANNOUNCEMENT).parse().map_err(|error| anyhow!("{error}"))
        }
        None => Err(match child.wait()? {
            status if status.code() == Some(2) => bad_input(format!("the {role} refused to start")),
            status => anyhow!("the {role} did not start ({status})"),
        }),
    }
}
