//! How each end of a control call notices that the other has gone.

use std::pin::pin;
use std::time::Duration;

use tokio::time::timeout;

pub const HEARTBEAT: Duration = Duration::from_millis(500);
pub const SILENCE_LIMIT: Duration = Duration::from_secs(3);

/// Waits for `heard`, or returns `None` after [`SILENCE_LIMIT`].
///
/// The wait is counted in short steps, so that a stall of this process is not held against the
/// other.
pub async fn unless_silent<T>(heard: impl Future<Output = T>) -> Option<T> {
    const STEPS: u32 = 12;
    let mut heard = pin!(heard);
    for _ in 0..STEPS {
        if let Ok(message) = timeout(SILENCE_LIMIT / STEPS, &mut heard).await {
            return Some(message);
        }
    }
    None
}
