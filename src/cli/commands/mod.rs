//! One file for each command, with its flags; and two files of what the searches and the analyses share.

pub mod bzip2;
pub mod common;
pub mod compress;
pub mod count;
pub mod decompress;
pub mod explain;
pub mod extract;
mod findings;
pub mod grep;
pub mod list;
pub mod locate;
pub mod manual;
mod members;
pub mod palindromes;
pub mod repeats;
mod searching;
mod seeking;
pub mod short;
pub mod test;
