//! What unpacking a tar would leave. A later member replaces an earlier one of the same name, and a hard link
//! is another name for whatever its target was when the link came.
//!
//! ```text
//! members   a (old)   b → a   a (new)
//! files     b has the old content, and a the new
//! ```

use std::collections::HashMap;
use std::hash::{BuildHasher, Hasher, RandomState};

use super::member::components;
use super::{Member, MemberKind, Members};

/// A file, folder or link that unpacking would leave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnpackedFile {
    /// The member that holds it. That is a hard link only if the tar lacks the link's target.
    pub member: Member,
    /// Its paths: the member's own, unless a later member replaces that, and those of its hard links.
    pub names: Vec<Vec<u8>>,
}

/// The last member with some path, and the member that holds its content, by their numbers in the list.
#[derive(Clone, Copy)]
struct Latest {
    member: u32,
    holder: u32,
}

/// The [`Latest`] for each path. Paths are kept as keyed hashes of 96 bits, which in practice never collide,
/// so a million of them take 40 MB whatever their length.
struct Paths {
    keys: [RandomState; 2],
    latest: HashMap<(u32, u32, u32), Latest>,
}

impl Paths {
    fn of(members: &Members) -> Self {
        let mut paths =
            Self { keys: Default::default(), latest: HashMap::with_capacity(members.entries().count()) };
        for (number, member) in (0..).zip(members.entries()) {
            let target = (member.kind == MemberKind::HardLink).then(|| paths.get(&member.link_target));
            let holder = target.flatten().map_or(number, |target| target.holder);
            if member.kind != MemberKind::GlobalHeader {
                paths.latest.insert(paths.hash(&member.name), Latest { member: number, holder });
            }
        }
        paths
    }

    fn get(&self, path: &[u8]) -> Option<Latest> {
        self.latest.get(&self.hash(path)).copied()
    }

    fn hash(&self, path: &[u8]) -> (u32, u32, u32) {
        let [first, second] = self.keys.each_ref().map(|key| {
            let mut hasher = key.build_hasher();
            for part in components(path) {
                hasher.write(part);
                hasher.write_u8(b'/');
            }
            hasher.finish()
        });
        (first as u32, (first >> 32) as u32, second as u32)
    }
}

impl Members {
    /// The member whose content unpacking would leave at `path`: the last one of that name or, if that is a
    /// hard link, its target. A leading `./` or `/`, and a trailing `/`, make no difference.
    pub fn find(&self, path: impl AsRef<[u8]>) -> Option<Member> {
        let path = path.as_ref();
        let last = self.iter().filter(|member| components(&member.name).eq(components(path))).last()?;
        if last.kind != MemberKind::HardLink {
            return Some(last);
        }
        self.entries().nth(Paths::of(self).get(path)?.holder as usize)
    }

    /// What unpacking would leave, if it took only the members that are `wanted`.
    pub fn unpacked(&self, mut wanted: impl FnMut(&Member) -> bool) -> Unpacked<'_> {
        let paths = Paths::of(self);
        let mut unpacked =
            Unpacked { members: self, is_left: Vec::new(), links: Vec::new(), link_names: Vec::new() };
        for (number, member) in (0..).zip(self.entries()) {
            let latest = paths.get(&member.name).filter(|latest| latest.member == number && wanted(&member));
            unpacked.is_left.push(latest.is_some_and(|latest| latest.holder == number));
            if let Some(Latest { holder, .. }) = latest.filter(|latest| latest.holder != number) {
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
    /// For each entry, whether it is left under its own name.
    is_left: Vec<bool>,
    /// For each hard link that is left: the entry that holds its content, and where its name starts in
    /// `link_names`. Each name there ends with a NUL.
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
