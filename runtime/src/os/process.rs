//! Signals, and the ties between a parent process and its children.

use std::process::{self, Command};
use std::{io, thread};

/// The signal that stopped a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Terminated,
    Interrupted,
}

/// Catches the requests to stop from now on. The future gives the first that comes.
#[cfg(unix)]
pub(crate) fn stop_request() -> io::Result<impl Future<Output = Ending>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => Ending::Terminated,
            _ = interrupt.recv() => Ending::Interrupted,
        }
    })
}

/// Catches the requests to stop from now on. The future gives the first that comes.
#[cfg(windows)]
pub(crate) fn stop_request() -> io::Result<impl Future<Output = Ending>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};
    let (mut terminate, mut interrupt) = (ctrl_break()?, ctrl_c()?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => Ending::Terminated,
            _ = interrupt.recv() => Ending::Interrupted,
        }
    })
}

/// Ends this process with its parent, which must hold the other end of its standard input.
pub(crate) fn end_with_parent() -> io::Result<()> {
    // This ends even a stopped process, but misses a parent that has died already.
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
    thread::Builder::new().name("parent".to_owned()).spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0)
    })?;
    Ok(())
}

/// Starts the child in a process group of its own, so that Ctrl-C reaches only the parent.
pub fn shield_from_ctrl_c(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(windows)]
    {
        const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
        std::os::windows::process::CommandExt::creation_flags(command, CREATE_NEW_PROCESS_GROUP);
    }
}
