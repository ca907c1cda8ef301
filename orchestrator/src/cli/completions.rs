use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::common::print;
use crate::results::Status;

const EXAMPLES: &str = r#"To use it in every new shell, add a line to the shell's start-up file:
  bash        eval "$(aoilab completions bash)"
  zsh         eval "$(aoilab completions zsh)"      (after compinit)
  fish        aoilab completions fish | source
  powershell  aoilab completions powershell | Out-String | Invoke-Expression"#;

/// Print a script with which a shell completes aoilab's commands and flags
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell that will read the script
    #[arg(value_enum)]
    shell: Shell,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        // Not straight to stdout, since `generate` panics if the reader has gone.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "aoilab", &mut script);
        print(false, &(), String::from_utf8(script)?)?;
        Ok(Status::Complete)
    }
}
