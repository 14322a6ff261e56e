//! Nobody can read an output who could not read its input.
#![cfg(target_os = "linux")]

use crate::support::*;

fn acl(folder: &Folder, name: &str) -> String {
    folder.sh(&format!("getfacl -cnE {name} | xargs")).text()
}

#[test]
#[ignore = "needs the packages acl and attr"]
fn the_acl_and_the_users_attributes_are_kept_both_ways() {
    let folder = Folder::with(&[("a", b"text")]);
    folder.sh("setfattr -n user.origin -v here a; chmod 400 a; setfacl -m u:1234:r a; bwz --rm a").ok();
    let expected = "user::r-- user:1234:r-- group::--- mask::r-- other::---\n";
    assert_eq!(acl(&folder, "a.bwz"), expected);
    folder.bwz("-d a.bwz").ok();
    assert_eq!(acl(&folder, "a"), expected);
    assert_eq!(folder.sh("getfattr --only-values -n user.origin a").text(), "here");
}

#[test]
#[ignore = "needs the package acl"]
fn a_folders_default_acl_does_not_reach_the_output_of_a_file() {
    let folder = Folder::with(&[("d/a", b"text")]);
    folder.sh("chmod 640 d/a; setfacl -dm u:1234:r d; bwz d/a; bwz -o d/a.bz2 d/a; bwz list --save-index d/a.bz2").ok();
    for name in ["d/a.bwz", "d/a.bz2", "d/a.bz2.bwzi"] {
        assert_eq!(acl(&folder, name), "user::rw- group::r-- other::---\n");
    }
}

#[test]
#[ignore = "needs the package acl"]
fn the_output_of_a_pipe_gets_what_a_redirection_would() {
    let folder = Folder::with(&[("e/old", b"")]);
    folder.sh("chmod 600 e/old; setfacl -dm u:1234:r,o::- e; : > e/shell").ok();
    folder.sh("seq 9 | bwz -o e/x.bwz; seq 9 | bwz -fo e/old").ok();
    assert_eq!(acl(&folder, "e/x.bwz"), acl(&folder, "e/shell"));
    assert_eq!(acl(&folder, "e/old"), "user::rw- group::--- other::---\n");
    assert_eq!(folder.sh("ls -A e | xargs").text(), "old shell x.bwz\n");
}

#[test]
#[ignore = "needs root, setpriv and the package acl"]
fn where_the_acl_cannot_be_copied_only_the_owner_has_access() {
    let folder = Folder::with(&[("a", b"text")]);
    folder.sh("chgrp 4321 a; chmod 644 a; setfacl -m u:1234:- a").ok();
    folder.sh("setpriv --clear-groups --bounding-set -chown bwz a").ends(0, "a: its ACL could not be copied");
    assert_eq!(acl(&folder, "a.bwz"), "user::rw- group::--- other::---\n");
}

#[test]
fn the_copy_of_a_private_folder_is_private() {
    let folder = Folder::with(&[("logs/secret/deep/a", b"text")]);
    folder.sh("umask 022; chmod 750 logs; chmod 700 logs/secret; chmod 555 logs/secret/deep; bwz -r logs --output-dir out").ok();
    let modes = folder.sh(
        "chmod u+w logs/secret/deep; stat -c %a out out/logs out/logs/secret out/logs/secret/deep | xargs",
    );
    assert_eq!(modes.text(), "755 750 700 755\n");
}

#[test]
#[ignore = "needs root, and setpriv"]
fn a_folder_that_cannot_be_written_to_is_named_as_the_cause() {
    let folder = Folder::with(&[("a", b"text"), ("d/target", b"old")]);
    let ran = folder.sh("chmod 555 d; setpriv --bounding-set -dac_override bwz -fo d/target a");
    ran.ends(1, "which the folder d does not allow");
    assert_eq!(folder.read("d/target"), b"old");
}
