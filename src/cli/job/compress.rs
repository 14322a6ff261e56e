//! Compressing one file.

use std::fs::File;
use std::io::BufReader;

use anyhow::Result;
use bwz::{Encoder, Options};

use super::file::{READ_SIZE, Task, live, pour};
use crate::cli::content;
use crate::cli::input::{self, Listed};
use crate::cli::output::Output;
use crate::cli::system::{Blocking, FileInfo};

impl Task<'_> {
    pub(super) fn compress(&mut self, listed: &Listed, options: &Options) -> Result<()> {
        let target = self.target(listed)?;
        let file = input::open(self.path)?;
        let before = self.look_at(&file, target.is_some())?;
        let mut output = self.create_output(listed, target.as_deref(), &before)?;
        output.refuse_terminal()?;
        if before.attributes.is_some()
            && !self.job.as_bzip2
            && let Some(format) = content::compression_of(&file)?
        {
            self.warn(format!(
                "is {format} data, which is compressed again as it is; --convert would unpack it first"
            ));
        }
        let len = self.encode(file, &mut output, options)?;
        self.sizes = (len, output.written);
        self.summarize("compressed", len, output.written);
        self.finish(output, &before)
    }

    /// Returns the bytes that were read.
    fn encode(&self, file: File, output: &mut Output, options: &Options) -> Result<u64> {
        let mut encoder = Encoder::with_options(output, options)?;
        let copy = |encoder: &mut Encoder<_>| -> Result<()> {
            let metadata = FileInfo::of(&file)?;
            let timeout = self.job.flush_timeout;
            match (!metadata.is_file()).then(|| live(&[], &file)) {
                Some(Ok(mut input)) => encoder.copy_live(&mut input, timeout)?,
                Some(Err(error)) if timeout.is_some() => return Err(error.into()),
                Some(Err(_)) => {
                    _ = pour(BufReader::with_capacity(READ_SIZE as usize, Blocking(file)), encoder)?
                }
                None => encoder.copy_file(&file)?,
            }
            Ok(encoder.end_stream()?)
        };
        let copied = copy(&mut encoder).map(|()| encoder.total_in());
        // If the input failed, the archive must not look whole.
        encoder.abandon();
        copied
    }
}
