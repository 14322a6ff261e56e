//! The files inside a tar.
//!
//! A tar is a row of *members*, each of which is one or more headers and then its content, in records of
//! 512 bytes. Nothing lists them, so finding one means reading every header before it. When bwz compresses a
//! tar, it therefore adds a *table* of the members, which [`Archive::members`](crate::Archive::members) reads
//! without decoding any block. Where there is no table, it reads the headers.
//!
//! ```
//! # let mut builder = tar::Builder::new(Vec::new());
//! # let mut header = tar::Header::new_gnu();
//! # header.set_size(6);
//! # builder.append_data(&mut header, "docs/hello.txt", &b"hello\n"[..])?;
//! # let tar = builder.into_inner()?;
//! let mut archive = bwz::Archive::new(std::io::Cursor::new(bwz::compress(&tar)?))?;
//! for member in archive.members()?.iter() {
//!     assert_eq!((member.name(), member.size()), (&b"docs/hello.txt"[..], 6));
//! }
//! assert_eq!(std::io::read_to_string(archive.open_member("docs/hello.txt")?)?, "hello\n");
//! # Ok::<(), bwz::Error>(())
//! ```
//!
//! [`Headers`] lists the members of a tar from any reader, and [`Member::open`] reads one from any that seeks.

mod content;
mod copy;
mod fields;
mod files;
mod headers;
mod list;
mod member;
mod parser;
mod pax;
pub(crate) mod table;
#[cfg(feature = "unstable-stages")]
pub(crate) mod verify;

pub use content::MemberReader;
pub use files::{Unpacked, UnpackedFile};
pub use headers::Headers;
pub use list::{IntoIter, Members};
pub use member::{Member, MemberKind};

/// The size of a header, and the unit to which content is padded.
const RECORD: usize = 512;
