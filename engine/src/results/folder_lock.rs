//! Keeps two processes from writing to one folder.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

/// The lock lasts until the file is closed. Fails with `WouldBlock` while another holds it.
#[cfg(not(windows))]
pub(super) fn lock(folder: &Path) -> io::Result<File> {
    let file = File::open(folder)?;
    match file.try_lock() {
        Err(std::fs::TryLockError::WouldBlock) => Err(ErrorKind::WouldBlock.into()),
        // Some network file systems have no locks, which is no reason to refuse them.
        _ => Ok(file),
    }
}

/// Windows cannot lock a folder, so this holds a file in it that nobody else may open, and that
/// goes when it is closed. Fails with `WouldBlock` while another holds it.
#[cfg(windows)]
pub(super) fn lock(folder: &Path) -> io::Result<File> {
    use std::os::windows::fs::OpenOptionsExt;
    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;

    let mut options = File::options();
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    options.open(folder.join(".lock")).map_err(|error| match error.raw_os_error() {
        Some(ERROR_SHARING_VIOLATION) => ErrorKind::WouldBlock.into(),
        _ => error,
    })
}
