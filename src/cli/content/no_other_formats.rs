//! Stands in for `other_formats.rs` in a build without that feature.

use std::io;

use super::Other;
use super::unpack::Step;

pub enum MemberDecoder {}

impl MemberDecoder {
    pub fn new(format: Other, _memory: u64) -> io::Result<Self> {
        let name = format.name();
        Err(io::Error::other(format!(
            "it looks like {name}, and this bwz was built without the feature other-formats"
        )))
    }

    pub fn step(&mut self, _packed: &[u8], _out: &mut [u8]) -> Step {
        match *self {}
    }
}
