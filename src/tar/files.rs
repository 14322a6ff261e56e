//! What unpacking a tar would leave. A later member replaces an earlier one of the same name, and a hard link
//! is another name for whatever its target was when the link came.
//!
//! ```text
//! members   a (old)   b → a   a (new)
//! files     b has the old content, and a the new
//! ```

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use super::member::components;
use super::{Member, MemberKind, Members};

/// A file, folder or link that unpacking would leave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnpackedFile {
    /// The member that holds the file's content. It is a hard link only if the tar lacks that link's target.
    pub member: Member,
    /// The file's paths: the member's own, unless a later member replaces that, and those of the hard links
    /// to it.
    pub names: Vec<Vec<u8>>,
}

/// What becomes of an entry when the tar is unpacked.
#[derive(Clone, Copy)]
struct Fate {
    /// The number of the entry that holds its content: its own, unless it is a hard link.
    holder: u32,
    /// No later member has the same path.
    is_last: bool,
}

/// The fate of each entry. Paths are compared by keyed hashes of 96 bits, which in practice never collide, so
/// a million of them take 35 MB whatever their length.
fn fates(members: &Members) -> Vec<Fate> {
    let keys: [RandomState; 2] = Default::default();
    let mut normalized: Vec<u8> = Vec::new();
    let mut hash = |path: &[u8]| {
        normalized.clear();
        components(path).for_each(|part| normalized.extend(part.iter().chain(b"/")));
        let [first, second] = keys.each_ref().map(|key| key.hash_one(&normalized));
        [first as u32, (first >> 32) as u32, second as u32]
    };
    let mut fates: Vec<Fate> = Vec::new();
    let mut last_with_path = HashMap::new();
    for (number, member) in (0u32..).zip(members.entries()) {
        let target =
            (member.kind == MemberKind::HardLink).then(|| last_with_path.get(&hash(&member.link_target)));
        let holder = target.flatten().map_or(number, |&target| fates[target as usize].holder);
        fates.push(Fate { holder, is_last: member.is_listed() });
        if member.is_listed()
            && let Some(replaced) = last_with_path.insert(hash(&member.name), number)
        {
            fates[replaced as usize].is_last = false;
        }
    }
    fates
}

impl Members {
    /// The member whose content unpacking would leave at `path`: the last one of that name or, if that is a
    /// hard link, its target. A leading `./` or `/`, and a trailing `/`, make no difference.
    pub fn find(&self, path: impl AsRef<[u8]>) -> Option<Member> {
        let path = path.as_ref();
        let has_path = |member: &Member| member.is_listed() && components(&member.name).eq(components(path));
        let (number, last) = self.entries().enumerate().filter(|(_, member)| has_path(member)).last()?;
        if last.kind != MemberKind::HardLink {
            return Some(last);
        }
        self.entries().nth(fates(self)[number].holder as usize)
    }

    /// What unpacking would leave, if it took only the members that are `wanted`.
    pub fn unpacked(&self, mut wanted: impl FnMut(&Member) -> bool) -> Unpacked<'_> {
        let mut unpacked =
            Unpacked { members: self, is_left: Vec::new(), links: Vec::new(), link_names: Vec::new() };
        for ((number, member), Fate { holder, is_last }) in (0..).zip(self.entries()).zip(fates(self)) {
            let is_left = is_last && wanted(&member);
            unpacked.is_left.push(is_left && holder == number);
            if is_left && holder != number {
                unpacked.links.push((holder, unpacked.link_names.len()));
                unpacked.link_names.extend(member.name.iter().chain(&[0]));
            }
        }
        unpacked.links.sort_unstable();
        unpacked
    }
}

/// The files that unpacking some members would leave; see [`Members::unpacked`].
#[derive(Clone, Debug)]
pub struct Unpacked<'a> {
    members: &'a Members,
    /// For each entry, whether unpacking leaves its content under its own name.
    is_left: Vec<bool>,
    /// For each hard link that unpacking leaves: the entry that holds its content, and where its name starts
    /// in `link_names`. Each name there ends with a NUL.
    links: Vec<(u32, usize)>,
    link_names: Vec<u8>,
}

impl Unpacked<'_> {
    /// The files, in the order of the members that hold them. Each
    /// [global header](MemberKind::GlobalHeader) comes too, without names.
    pub fn iter(&self) -> impl Iterator<Item = UnpackedFile> + '_ {
        let mut links = self.links.iter().peekable();
        let entries = (0..).zip(self.members.entries()).zip(&self.is_left);
        entries.filter_map(move |((number, member), &is_left)| {
            let mut names = Vec::from_iter(is_left.then(|| member.name.clone()));
            while let Some(&(_, start)) = links.next_if(|&&(holder, _)| holder == number) {
                names.push(self.link_names[start..].iter().copied().take_while(|&byte| byte != 0).collect());
            }
            (!names.is_empty() || member.kind == MemberKind::GlobalHeader)
                .then_some(UnpackedFile { member, names })
        })
    }
}
