//! Telling the keys of JSON objects that are names from those that are data.
//!
//! In `{"7f3a9c":{"size":12}}`, `size` names a column and belongs in the template. `7f3a9c` is a field,
//! since with it every line would be a new template. How a key looks is a poor guide, so an excerpt
//! decides: a name comes again and again, and an ID does not.

use std::collections::{HashMap, HashSet};

use super::super::interner::hash;

/// A key is a name if the excerpt has it this often.
const MIN_USES: usize = 4;

/// Keys are taken for data only if the excerpt has this many that are no names, and one for every so
/// many bytes. Fewer are more likely the names in rare kinds of records.
const MIN_RARE_KEYS: usize = 32;
const BYTES_PER_RARE_KEY: usize = 1000;

/// The hashes of the keys that are names.
pub(in super::super) struct ConstantKeys(HashSet<u64>);

impl ConstantKeys {
    /// `None` if all keys are best left in the templates.
    pub fn learn(regions: &[&[u8]]) -> Option<Self> {
        let mut uses: HashMap<u64, usize> = HashMap::new();
        for region in regions {
            for end in memchr::memmem::find_iter(region, b"\":") {
                let start = memchr::memrchr(b'"', &region[..end]).map_or(0, |quote| quote + 1);
                *uses.entry(hash(0, &region[start..end])).or_default() += 1;
            }
        }
        let rare = uses.values().filter(|&&uses| uses < MIN_USES).count();
        let len: usize = regions.iter().map(|region| region.len()).sum();
        let names = uses.into_iter().filter(|&(_, uses)| uses >= MIN_USES).map(|(key, _)| key);
        (rare >= MIN_RARE_KEYS.max(len / BYTES_PER_RARE_KEY)).then(|| Self(names.collect()))
    }

    pub fn contains(&self, key: &[u8]) -> bool {
        self.0.contains(&hash(0, key))
    }
}
