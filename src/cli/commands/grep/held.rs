//! The output of a file that is searched [ahead of its turn](crate::cli::ahead), kept until that turn.

use std::io::{self, Write};

/// The most output that a file may hold back while it waits for its turn.
const MAX_HELD: usize = 2 << 20;

/// The output of a file that was searched ahead of its turn.
#[derive(Default)]
pub struct HeldOutput {
    pub bytes: Vec<u8>,
    /// The bytes start with a group of lines, which may need a separator from the groups of earlier files.
    pub has_group: bool,
}

impl Write for HeldOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() + bytes.len() > MAX_HELD {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            self.bytes.write(bytes)
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
