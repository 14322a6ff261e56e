//! What an output takes over from its input: access rights, owner, times and the user's extended
//! attributes.
//!
//! The rule is that nobody may read the output who could not read the input. An output starts private,
//! and whatever cannot be copied to it leaves it with fewer rights:
//!
//! | The input | The output, if its group or ACL cannot be copied |
//! |---|---|
//! | mode 664 | 644: the group and the others get what both had |
//! | mode 644, and an ACL | 600: the ACL may have shut someone out |

use std::ffi::OsString;
use std::fs::{DirBuilder, File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use xattr::FileExt;

use super::signals::{create_with_mode, forget_temporary};

/// The extended attributes in which Linux keeps a file's ACL, on local disks and on NFS 4.
const POSIX_ACL: &str = "system.posix_acl_access";
const NFS_ACL: &str = "system.nfs4_acl";

const OWNER_BITS: u32 = 0o700;
const SET_ID_AND_STICKY_BITS: u32 = 0o7000;

type Extended = (OsString, Vec<u8>);

/// A file's attributes at one moment.
pub struct Attributes {
    metadata: Metadata,
    /// The ACLs, or `None` if they could not be read.
    acls: Option<Vec<Extended>>,
    /// The attributes named `user.*`, or `None` if they could not be read.
    user: Option<Vec<Extended>>,
}

impl Attributes {
    pub fn of(file: &File) -> io::Result<Self> {
        let names: Option<Vec<OsString>> = match file.list_xattr() {
            Ok(names) => Some(names.collect()),
            Err(error) => is_unsupported(&error).then(Vec::new),
        };
        let read = |wanted: fn(&[u8]) -> bool| {
            let names = names.as_ref()?.iter().filter(|name| wanted(name.as_encoded_bytes()));
            names.map(|name| Some((name.clone(), file.get_xattr(name).ok()??))).collect()
        };
        Ok(Self {
            metadata: file.metadata()?,
            acls: read(|name| name == POSIX_ACL.as_bytes() || name == NFS_ACL.as_bytes()),
            user: read(|name| name.starts_with(b"user.")),
        })
    }

    /// The attributes that the shell's `>` would give a new file in `folder`. They depend on the umask, on the
    /// folder's default ACL and on the file system, so an empty file is made to find them out.
    pub fn of_new_file(folder: &Path) -> io::Result<Self> {
        let trial =
            tempfile::Builder::new().prefix(".bwz-").make_in(folder, |path| create_with_mode(path, 0o666))?;
        let (attributes, path) = (Self::of(trial.as_file()), trial.path().to_owned());
        drop(trial);
        forget_temporary(&path);
        attributes
    }

    /// Makes a folder at `path` that lets in nobody whom the folder `model` keeps out, apart from its owner.
    pub fn create_folder_like(model: &Path, path: &Path) -> io::Result<()> {
        let model = Self::of(&File::open(model)?)?;
        DirBuilder::new().mode(OWNER_BITS).create(path)?;
        let folder = File::open(path)?;
        model.grant_access(&folder);
        // A read-only folder could not take its files.
        let _ = folder.set_permissions(Permissions::from_mode(folder.metadata()?.mode() | OWNER_BITS));
        Ok(())
    }

    /// Gives `file`, a new and private output, this group, mode and ACL, or else fewer rights. Returns
    /// whether any ACL came along.
    pub fn grant_access(&self, file: &File) -> bool {
        let _ = fchown(file, None, Some(self.metadata.gid()));
        let has_group = file.metadata().is_ok_and(|now| now.gid() == self.metadata.gid());
        let has_acls = self.acls.as_ref().is_some_and(|acls| {
            // An ACL has an entry for "the file's group", which must not pass to another group.
            let copy = |(name, value): &Extended| has_group && file.set_xattr(name, value).is_ok();
            remove_inherited_acl(file) && acls.iter().all(copy)
        });
        let mut mode = self.metadata.mode() & 0o777;
        if !has_acls {
            mode &= OWNER_BITS;
        } else if !has_group {
            // Some users move between "group" and "others", so both get only what both had.
            let shared = mode & (mode >> 3) & 0o7;
            mode = mode & OWNER_BITS | shared << 3 | shared;
        }
        let _ = file.set_permissions(Permissions::from_mode(mode));
        has_acls
    }

    /// Gives `file`, a new and private output, all these attributes but the owner. Not every user or file
    /// system can set everything, and the data is sound anyway. Returns a warning for each thing that the
    /// user would miss.
    pub fn copy_to(&self, file: &File) -> Vec<&'static str> {
        // Extended attributes come first: setting them needs write permission, which the new mode may take
        // away.
        let copy = |(name, value): &Extended| file.set_xattr(name, value).is_ok();
        let has_user =
            self.user.as_ref().is_some_and(|user| user.iter().filter(|one| copy(one)).count() == user.len());
        if let (Ok(accessed), Ok(modified)) = (self.metadata.accessed(), self.metadata.modified()) {
            let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
        }
        let has_acls = self.grant_access(file);
        let warnings = [
            (!has_user).then_some("its extended attributes could not all be copied"),
            (!has_acls).then_some("its ACL could not be copied, so only the owner can open the output"),
        ];
        warnings.into_iter().flatten().collect()
    }

    /// Gives the file to this owner, if that is allowed. Do this last: a user who may give a file away may be
    /// unable to change, rename or remove it afterwards.
    pub fn copy_last(&self, file: &File) {
        let is_owned = fchown(file, Some(self.metadata.uid()), Some(self.metadata.gid())).is_ok();
        // Set-user-ID and its kin must not pass to another owner, and a change of owner clears them.
        let special = self.metadata.mode() & SET_ID_AND_STICKY_BITS;
        if is_owned
            && special != 0
            && let Ok(now) = file.metadata()
        {
            let _ = file.set_permissions(Permissions::from_mode(now.mode() | special));
        }
    }
}

/// A new file takes its folder's default ACL, whose users would get whatever the mode gives the group.
/// Returns whether the file is now free of one.
fn remove_inherited_acl(file: &File) -> bool {
    match file.list_xattr() {
        Ok(mut names) => !names.any(|name| name == POSIX_ACL) || file.remove_xattr(POSIX_ACL).is_ok(),
        Err(error) => is_unsupported(&error),
    }
}

/// Whether the file system has no extended attributes at all.
fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported || error.raw_os_error() == Some(libc::ENOTSUP)
}
