//! Ctrl-C and SIGTERM.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

pub const EXIT_STATUS: u8 = 130;

/// Whether a signal still ends the process at once, as it does while there is nothing to save.
static FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

/// A flag that stops long work, from another thread or on Ctrl-C.
#[derive(Clone, Debug)]
pub struct Interrupt(Arc<AtomicBool>);

#[deny(missing_docs)]
impl Interrupt {
    /// One that no signal raises.
    pub fn never() -> Interrupt {
        Interrupt(Arc::default())
    }

    /// From now on Ctrl-C or SIGTERM only raises the flag, and the caller must wind up.
    pub fn catch() -> std::io::Result<Interrupt> {
        let interrupt = Interrupt::never();
        for signal in [SIGINT, SIGTERM] {
            flag::register(signal, interrupt.0.clone())?;
        }
        FATAL.store(false, Ordering::SeqCst);
        Ok(interrupt)
    }

    /// Asks the work to stop. Every clone sees it.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether this or a clone has been raised.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Until [`Interrupt::catch`], a signal ends the process with the documented status.
#[doc(hidden)]
pub fn exit_on_signal() -> std::io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, EXIT_STATUS.into(), FATAL.clone())?;
    }
    Ok(())
}
