use std::path::{Path, PathBuf};

use aoilab_engine::interrupt::Interrupt;
use aoilab_runtime::exporter::MetricsOptions;

use super::error::Error;
use crate::live::{NodeArgs, Testbed};

/// Where a result is stored, what stops the work, and where a live run takes place.
///
/// By default nothing is stored, the work goes on to its end, and the three roles of a live run
/// are threads of this process that talk through loopback sockets.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    out: Option<PathBuf>,
    force: bool,
    pub(super) interrupt: Interrupt,
    nodes: Option<[String; 3]>,
    token_file: Option<PathBuf>,
    tls_ca: Option<PathBuf>,
    pub(super) shows_progress: bool,
    nodes_have_parts: bool,
}

impl Default for Options {
    fn default() -> Options {
        let interrupt = Interrupt::never();
        Options {
            out: None,
            force: false,
            interrupt,
            nodes: None,
            token_file: None,
            tls_ca: None,
            shows_progress: false,
            nodes_have_parts: false,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Options {
        Options::default()
    }

    /// Stores the result and its `report.html` in `folder`, as the command line does.
    pub fn out(self, folder: impl Into<PathBuf>) -> Options {
        Options { out: Some(folder.into()), ..self }
    }

    /// Replaces a result that is already in that folder.
    pub fn force(self) -> Options {
        Options { force: true, ..self }
    }

    /// Ends the work with [`Error::Interrupted`] once `interrupt` is raised.
    pub fn interrupt(self, interrupt: &Interrupt) -> Options {
        Options { interrupt: interrupt.clone(), ..self }
    }

    /// Runs live on nodes that already run, each at `HOST:PORT`. They are sent settings and never
    /// code, so a scenario with an [`OwnPart`](crate::OwnPart) is refused.
    pub fn nodes(self, sender: &str, proxy: &str, receiver: &str) -> Options {
        Options { nodes: Some([sender, proxy, receiver].map(str::to_owned)), ..self }
    }

    /// Reads the nodes' access token from `file`, and not from `AOILAB_TOKEN`.
    pub fn token_file(self, file: impl Into<PathBuf>) -> Options {
        Options { token_file: Some(file.into()), ..self }
    }

    /// Uses TLS, and trusts the nodes that the PEM certificate in `file` has signed.
    pub fn tls_ca(self, file: impl Into<PathBuf>) -> Options {
        Options { tls_ca: Some(file.into()), ..self }
    }

    /// Shows the progress of a simulation, a run or a sweep on stderr.
    pub fn progress(self) -> Options {
        Options { shows_progress: true, ..self }
    }

    /// For nodes that were started with the own parts that a run picks.
    #[doc(hidden)]
    pub fn nodes_have_parts(self) -> Options {
        Options { nodes_have_parts: true, ..self }
    }

    /// The folder, and whether to replace a result there.
    pub(super) fn folder(&self) -> Result<Option<(&Path, bool)>, Error> {
        if self.force && self.out.is_none() {
            return Err(Error::Input("force: there is no folder to replace; add `out`".to_owned()));
        }
        Ok(self.out.as_deref().map(|folder| (folder, self.force)))
    }

    /// For work that is not live.
    pub(super) fn check_no_nodes(&self) -> Result<(), Error> {
        match (&self.nodes, &self.token_file, &self.tls_ca) {
            (None, None, None) => Ok(()),
            _ => Err(Error::Input(
                "only a live run uses nodes, a token or TLS; leave those options out".to_owned(),
            )),
        }
    }

    /// `own_part` is the label of one that the runs will use.
    pub(super) fn testbed(&self, own_part: Option<&str>) -> Result<Testbed, Error> {
        let mut args = NodeArgs::default();
        args.access.token.token_file = self.token_file.clone();
        args.access.tls_ca = self.tls_ca.clone();
        if let Some(nodes) = &self.nodes {
            if let Some(label) = own_part.filter(|_| !self.nodes_have_parts) {
                return Err(Error::Input(format!(
                    "{label:?} is this program's code, which other processes never run; leave out \
                     `nodes`, or choose a built-in part"
                )));
            }
            let [sender, proxy, receiver] = nodes.each_ref().map(|text| {
                text.parse().map_err(|fix| Error::Input(format!("nodes: {text:?}: {fix}")))
            });
            (args.sender, args.proxy, args.receiver) =
                (Some(sender?), Some(proxy?), Some(receiver?));
        }
        Testbed::new(&args, MetricsOptions::NONE).map_err(Error::of)
    }
}
