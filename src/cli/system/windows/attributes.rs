//! What an output takes over from its input: the ACL, the times and the read-only flag.
//!
//! A new file has the ACL that its folder hands down, which may let in more users than the input's does.

use std::fs::{self, File, FileTimes, Metadata};
use std::io;
use std::os::windows::fs::FileTimesExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::path::Path;

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Security::{
    DACL_SECURITY_INFORMATION, GetKernelObjectSecurity, SetKernelObjectSecurity,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE, ReOpenFile, WRITE_DAC,
};

use super::checked;

/// Room for the largest ACL, 64 KiB, and the descriptor around it.
const DESCRIPTOR_WORDS: usize = (65 << 10) / size_of::<u64>();

/// A file's attributes at one moment. A file that is yet to be made has none.
#[derive(Default)]
pub struct Attributes {
    metadata: Option<Metadata>,
    /// The security descriptor that holds the ACL, in words so that it is aligned.
    descriptor: Option<Vec<u64>>,
}

impl Attributes {
    pub fn of(file: &File) -> io::Result<Self> {
        let mut descriptor = vec![0; DESCRIPTOR_WORDS];
        let (size, mut needed) = (size_of_val(&descriptor[..]) as u32, 0);
        // SAFETY: the handle is open, the buffer has `size` bytes, and `needed` is live.
        let is_read = checked(unsafe {
            let room = descriptor.as_mut_ptr().cast();
            GetKernelObjectSecurity(file.as_raw_handle(), DACL_SECURITY_INFORMATION, room, size, &mut needed)
        });
        Ok(Self { metadata: Some(file.metadata()?), descriptor: is_read.ok().map(|()| descriptor) })
    }

    /// A temporary file has from the start what any new file in its folder gets.
    pub fn of_new_file(_folder: &Path) -> io::Result<Self> {
        Ok(Self::default())
    }

    /// A folder's rights do not guard the files in it here: each file's own ACL does.
    pub fn create_folder_like(_model: &Path, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    /// Gives a file of ours this ACL, if there is one. Returns whether it could.
    pub fn grant_access(&self, file: &File) -> bool {
        let Some(descriptor) = &self.descriptor else { return true };
        let sharing = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
        // SAFETY: the handle is open. The new one is checked before a `File` takes it, and has no other owner.
        // The descriptor is one that the system wrote, and the call only reads it.
        unsafe {
            let handle = ReOpenFile(file.as_raw_handle(), WRITE_DAC, sharing, 0);
            handle != INVALID_HANDLE_VALUE && {
                let reopened = File::from_raw_handle(handle);
                let descriptor = descriptor.as_ptr().cast_mut().cast();
                SetKernelObjectSecurity(reopened.as_raw_handle(), DACL_SECURITY_INFORMATION, descriptor) != 0
            }
        }
    }

    /// Gives a file of ours these times, if the file system can. The ACL comes last, since it may forbid
    /// renaming the file.
    pub fn copy_to(&self, file: &File) -> Vec<&'static str> {
        if let Some(original) = &self.metadata
            && let (Ok(created), Ok(accessed), Ok(modified)) =
                (original.created(), original.accessed(), original.modified())
        {
            let _ = file.set_times(
                FileTimes::new().set_created(created).set_accessed(accessed).set_modified(modified),
            );
        }
        Vec::new()
    }

    /// Gives the file this read-only flag and this ACL. Do this last: with either, the file may not be renamed
    /// or removed as others can. Until it is closed, no other process can open it.
    pub fn copy_last(&self, file: &File) {
        if self.metadata.as_ref().is_some_and(|original| original.permissions().readonly())
            && let Ok(mut permissions) = file.metadata().map(|metadata| metadata.permissions())
        {
            permissions.set_readonly(true);
            let _ = file.set_permissions(permissions);
        }
        self.grant_access(file);
    }
}
