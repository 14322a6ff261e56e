//! Copying files from one tar to another.
//!
//! A member that keeps its name is copied byte for byte. A hard link may be wanted without its target, so its
//! headers are made anew: those of the member that holds the content, after pax records with the link's name.

use std::io::{self, BufRead, Seek, Write};

use ::tar::{EntryType, Header};

use super::{MemberKind, MemberReader, RECORD, UnpackedFile, pax};
use crate::error::Result;

impl UnpackedFile {
    /// Two records of zeros, which end a tar.
    pub const END_OF_TAR: [u8; 2 * RECORD] = [0; _];

    /// Copies the file from the `tar` that it is in, as one member for each of its names. Several files and
    /// then [`Self::END_OF_TAR`] are a tar.
    pub fn copy(&self, mut tar: impl BufRead + Seek, mut out: impl Write) -> Result<()> {
        let member = &self.member;
        let headers = member.read_headers(&mut tar)?;
        let (first, links) = self.names.split_first().unwrap_or((&member.name, &[]));
        if *first == member.name {
            out.write_all(&headers)?;
        } else {
            out.write_all(&renamed(&headers, first, member.link_target(), member.kind))?;
        }
        io::copy(&mut MemberReader::new(tar, member.content_range().start..member.extent().end), &mut out)?;
        for name in links {
            out.write_all(&renamed(&headers, name, Some(first), MemberKind::HardLink))?;
        }
        Ok(())
    }
}

/// A member's checked `headers`, changed to have another `name` and `link_target`. If the new `kind` is a
/// hard link, they describe no content.
fn renamed(mut headers: &[u8], name: &[u8], link_target: Option<&[u8]>, kind: MemberKind) -> Vec<u8> {
    let is_hard_link = kind == MemberKind::HardLink;
    let mut records = Vec::new();
    if str::from_utf8(name).is_err() || link_target.is_some_and(|target| str::from_utf8(target).is_err()) {
        pax::put_record(&mut records, b"hdrcharset", b"BINARY");
    }
    let mut header = loop {
        let header = Header::from_byte_slice(&headers[..RECORD]);
        headers = &headers[RECORD..];
        let type_flag = header.entry_type().as_byte();
        if !matches!(type_flag, b'L' | b'K' | b'x' | b'X') {
            break header.clone();
        }
        let len = header.entry_size().unwrap_or(0) as usize;
        let old = pax::records(&headers[..len]).filter(|_| matches!(type_flag, b'x' | b'X'));
        for (key, value) in old.unwrap_or_default() {
            match key {
                b"path" | b"linkpath" => {}
                _ if is_hard_link && (key == b"size" || key.starts_with(b"GNU.sparse.")) => {}
                b"GNU.sparse.name" => pax::put_record(&mut records, key, name),
                _ => pax::put_record(&mut records, key, value),
            }
        }
        headers = &headers[len.next_multiple_of(RECORD)..];
    };
    pax::put_record(&mut records, b"path", name);
    link_target.into_iter().for_each(|target| pax::put_record(&mut records, b"linkpath", target));
    if is_hard_link {
        header.set_entry_type(EntryType::Link);
        header.set_size(0);
        // Some programs take a link without a target in its own header for a file.
        header.as_old_mut().linkname[0] = b'@';
        if let Some(gnu) = header.as_gnu_mut() {
            gnu.isextended = [0];
            gnu.realsize = [0; _];
            gnu.sparse.iter_mut().for_each(|part| (part.offset, part.numbytes) = ([0; _], [0; _]));
        }
        header.set_cksum();
        headers = &[];
    }

    let mut extension = Header::new_ustar();
    extension.as_old_mut().name[..9].copy_from_slice(b"PaxHeader");
    extension.set_entry_type(EntryType::XHeader);
    extension.set_mode(0o644);
    extension.set_size(records.len() as u64);
    extension.set_cksum();
    records.resize(records.len().next_multiple_of(RECORD), 0);
    // What is left of the old headers is a sparse file's map.
    [extension.as_bytes(), &records[..], header.as_bytes(), headers].concat()
}
