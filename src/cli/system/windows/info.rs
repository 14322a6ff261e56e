//! Telling files apart. The standard library's metadata takes a pipe for a regular file, fails for a
//! console, and does not say which file it is of.

use std::fs::{File, Metadata};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Component, Path, Prefix};

use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, FILE_TYPE_DISK, GetFileInformationByHandle,
    GetFileType,
};

use super::checked;

/// A file's metadata at one moment, with what is needed to know the file again.
pub struct FileInfo(Kind);

enum Kind {
    /// A file or a folder.
    Stored { metadata: Metadata, id: Option<[u32; 3]>, links: u32 },
    /// A whole drive or volume.
    Disk,
    /// A pipe, a console or `NUL`.
    Stream,
}

impl FileInfo {
    pub fn of(file: &File) -> io::Result<Self> {
        // SAFETY: the handle is open for as long as the file is borrowed.
        if unsafe { GetFileType(file.as_raw_handle()) } != FILE_TYPE_DISK {
            return Ok(Self(Kind::Stream));
        }
        let mut info = BY_HANDLE_FILE_INFORMATION::default();
        // SAFETY: as above, and the pointer is to a live structure.
        checked(unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut info) })?;
        // Some network file systems give every file the number zero.
        let has_id = (info.nFileIndexHigh, info.nFileIndexLow) != (0, 0);
        let id = has_id.then_some([info.dwVolumeSerialNumber, info.nFileIndexHigh, info.nFileIndexLow]);
        Ok(Self(Kind::Stored { metadata: file.metadata()?, id, links: info.nNumberOfLinks }))
    }

    /// Follows symbolic links. A device is known by its name, since opening a pipe would use it up.
    pub fn at(path: &Path) -> io::Result<Self> {
        match device(path) {
            Some(kind) => Ok(Self(kind)),
            None => {
                Self::of(&File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)?)
            }
        }
    }

    fn metadata(&self) -> Option<&Metadata> {
        if let Kind::Stored { metadata, .. } = &self.0 { Some(metadata) } else { None }
    }

    fn id(&self) -> Option<[u32; 3]> {
        if let Kind::Stored { id, .. } = self.0 { id } else { None }
    }

    pub fn is_file(&self) -> bool {
        self.metadata().is_some_and(Metadata::is_file)
    }

    pub fn is_dir(&self) -> bool {
        self.metadata().is_some_and(Metadata::is_dir)
    }

    pub fn len(&self) -> u64 {
        self.metadata().map_or(0, Metadata::len)
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        self.id().is_some() && self.id() == other.id()
    }

    pub fn has_other_links(&self) -> bool {
        matches!(self.0, Kind::Stored { links: 2.., .. })
    }

    /// Whether reading and writing it are separate streams, as with a console.
    pub fn is_two_way(&self) -> bool {
        matches!(self.0, Kind::Stream)
    }

    pub fn is_disk(&self) -> bool {
        matches!(self.0, Kind::Disk)
    }

    pub fn is_unchanged_since(&self, before: &Self) -> bool {
        let state = |info: &Self| {
            (info.id(), info.len(), info.metadata().and_then(|metadata| metadata.modified().ok()))
        };
        state(self) == state(before)
    }
}

/// Windows spells out a name such as `NUL` as `\\.\NUL`. But `\\.\C:\a` is an ordinary file.
fn device(path: &Path) -> Option<Kind> {
    let path = std::path::absolute(path).ok()?;
    let Component::Prefix(prefix) = path.components().next()? else { return None };
    let Prefix::DeviceNS(name) = prefix.kind() else { return None };
    let name = name.to_str()?.to_ascii_uppercase();
    let is_stream =
        ["NUL", "CON", "PIPE", "COM", "LPT", "AUX", "PRN"].iter().any(|start| name.starts_with(start));
    if is_stream { Some(Kind::Stream) } else { path.file_name().is_none().then_some(Kind::Disk) }
}
