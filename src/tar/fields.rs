//! What a member's headers mean: the fields of its own header, and the extension headers that override them.

use ::tar::{EntryType, Header};

use super::{Member, MemberKind, pax};

/// The largest size of a member, and of a tar. It keeps sums of offsets from overflowing.
pub(super) const MAX_OFFSET: u64 = 1 << 62;

/// What the extension headers so far say about the next member.
#[derive(Default)]
pub(super) struct Overrides {
    name: Option<Vec<u8>>,
    link_target: Option<Vec<u8>>,
    stored_len: Option<u64>,
    sparse_name: Option<Vec<u8>>,
    sparse_size: Option<u64>,
}

impl Overrides {
    /// Takes in the `content` of an extension header. `None` if it is malformed.
    pub fn read(&mut self, kind: EntryType, content: &[u8]) -> Option<()> {
        let name = |bytes: &[u8]| bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
        match kind {
            EntryType::GNULongName => self.name = name(content),
            EntryType::GNULongLink => self.link_target = name(content),
            _ => {
                for (key, value) in pax::records(content)? {
                    match key {
                        _ if value.is_empty() => {}
                        b"path" => self.name = name(value),
                        b"linkpath" => self.link_target = name(value),
                        b"size" => self.stored_len = Some(pax::number(value)?),
                        b"GNU.sparse.name" => self.sparse_name = name(value),
                        b"GNU.sparse.size" | b"GNU.sparse.realsize" => {
                            self.sparse_size = Some(pax::number(value)?)
                        }
                        _ => {}
                    }
                }
            }
        }
        Some(())
    }

    /// The member that starts at `start` and whose last header is `header`, with the overrides applied. The
    /// caller fills in `headers_len`. `None` if a size is no number, or too large.
    pub fn member_of(self, header: &Header, start: u64) -> Option<Member> {
        let name = self.sparse_name.or(self.name).unwrap_or_else(|| header.path_bytes().into());
        let kind = match header.entry_type().as_byte() {
            b'1' => MemberKind::HardLink,
            b'2' => MemberKind::SymbolicLink,
            b'5' | b'D' => MemberKind::Directory,
            b'g' => MemberKind::GlobalHeader,
            b'S' => MemberKind::SparseFile,
            b'3' | b'4' | b'6' | b'M' | b'V' => MemberKind::Other,
            _ if self.sparse_size.is_some() => MemberKind::SparseFile,
            // Old tars mark a folder only by its slash. POSIX takes any unknown type for a file.
            _ if name.ends_with(b"/") => MemberKind::Directory,
            _ => MemberKind::File,
        };
        let is_blank = header.as_old().size.iter().all(|byte| matches!(byte, 0 | b' '));
        let stored_len = match header.entry_type() {
            // These have no content, whatever their headers say.
            EntryType::Link | EntryType::Directory => 0,
            _ => self.stored_len.or(is_blank.then_some(0)).or_else(|| header.entry_size().ok())?,
        };
        let size = match header.as_gnu() {
            Some(gnu) if header.entry_type().is_gnu_sparse() => gnu.real_size().ok()?,
            _ => self.sparse_size.filter(|_| kind == MemberKind::SparseFile).unwrap_or(stored_len),
        };
        let link_target = self.link_target.or_else(|| header.link_name_bytes().map(Into::into));
        let link_target = link_target.filter(|_| kind.is_link()).unwrap_or_default();
        let fits = stored_len.saturating_add(start) < MAX_OFFSET && size < MAX_OFFSET;
        fits.then_some(Member { name, kind, size, link_target, start, headers_len: 0, stored_len })
    }
}

/// The checksum is the sum of the header's bytes, with spaces in place of itself. Some old programs took
/// the bytes for signed.
pub(super) fn has_right_checksum(header: &Header) -> bool {
    let sum = |value: fn(u8) -> i32| {
        let sum_of = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i32>();
        sum_of(header.as_bytes()) - sum_of(&header.as_old().cksum) + sum_of(&[b' '; 8])
    };
    let is_right =
        |stated: u32| stated as i32 == sum(i32::from) || stated as i32 == sum(|byte| (byte as i8).into());
    header.cksum().is_ok_and(is_right)
}
