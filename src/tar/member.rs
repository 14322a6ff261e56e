//! What a tar's headers say about one member.

use std::ops::Range;

use super::RECORD;

/// What a member is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    File,
    /// A folder.
    Directory,
    /// Another name for an earlier member.
    HardLink,
    /// A symbolic link.
    SymbolicLink,
    /// A regular file that is stored without its holes. Its content cannot be [opened](Member::open).
    SparseFile,
    /// A device, a named pipe, a volume's label or the like.
    Other,
    /// A pax header that applies to all the members after it. It is no file, and is not listed.
    GlobalHeader,
}

impl MemberKind {
    /// `file`, `directory`, `hard link`, `symbolic link`, `sparse file` or `special file`. More may come.
    pub fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::Directory => "directory",
            Self::HardLink => "hard link",
            Self::SymbolicLink => "symbolic link",
            Self::SparseFile => "sparse file",
            Self::Other | Self::GlobalHeader => "special file",
        }
    }

    pub(super) fn is_link(self) -> bool {
        matches!(self, Self::HardLink | Self::SymbolicLink)
    }
}

/// One entry of a tar, and where it lies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub(super) name: Vec<u8>,
    pub(super) kind: MemberKind,
    pub(super) size: u64,
    /// Empty unless the member is a link.
    pub(super) link_target: Vec<u8>,
    /// The offset in the tar of the member's first header.
    pub(super) start: u64,
    /// The bytes from there to the content: long names, pax records and the header itself.
    pub(super) headers_len: u64,
    /// The bytes of content that the tar holds. A sparse file has fewer than its `size`.
    pub(super) stored_len: u64,
}

impl Member {
    /// Its path, as the tar has it. That need not be UTF-8, and may be absolute or have `..` in it.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// What it is.
    pub fn kind(&self) -> MemberKind {
        self.kind
    }

    /// The size of the file, as `tar -tv` shows it. That of a link is 0.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The path that a hard or symbolic link points to.
    pub fn link_target(&self) -> Option<&[u8]> {
        self.kind.is_link().then_some(&self.link_target)
    }

    pub(super) fn is_listed(&self) -> bool {
        self.kind != MemberKind::GlobalHeader
    }

    /// The bytes of the tar that hold its content.
    pub fn content_range(&self) -> Range<u64> {
        let start = self.start + self.headers_len;
        start..start + self.stored_len
    }

    /// The bytes of the tar that hold its headers, its content and the padding after that.
    pub fn extent(&self) -> Range<u64> {
        self.start..self.content_range().start + self.stored_len.next_multiple_of(RECORD as u64)
    }
}

/// The parts of a path that matter when it is unpacked, so that `./a//b/` and `/a/b` both give `a` and `b`.
pub(super) fn components(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']))
}
