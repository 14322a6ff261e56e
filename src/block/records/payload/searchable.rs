//! The searchable layout, which is new in version 3 of the format.
//!
//! ```text
//! payload = the lexicon, sealed; then each part's code, sealed
//! lexicon = for each part: its summary, the sizes of its strings and its code, its ranges and its
//!           random words; then all strings, sorted
//! ```
//!
//! The *lexicon* says what the parts can write: their templates, the words of each column, and the range
//! of each shape. The codes say what they do write, and take nearly all the time to decode. A
//! [`search`] reads the lexicon, and then the codes of only those parts that may hold a match.

use std::ops::{Deref, Range};
use std::sync::{Arc, Mutex, PoisonError};

use super::super::dictionary::Dictionaries;
use super::super::model::Effort;
use super::super::{Allowance, Layout, MISMATCH, random_words, ranges, read, search, strings};
use super::{MIN_PART, Sections};
use crate::block::indexed::{self, Granularity};
use crate::block::lookup::{Literal, PartSummary, Parts};
use crate::block::{Payload, Workspace, mixed};
use crate::entropy::mixing::{Strength, with_default_rounding};
use crate::error::{Result, require};
use crate::pipeline::share;
use crate::wire::{BitReader, Fields, MAX_VARINT, put_counted, put_varint, seal, unseal};

/// The bytes that sealing adds.
const SEAL: usize = size_of::<u32>();

/// Precedes sorted strings that the indexed method has coded. No payload of the mixing method starts so.
const INDEXED_STRINGS: u8 = 0;

/// Codes all parts' strings by the indexed method, for [`write()`].
pub(in super::super) fn index_strings(strings: &[u8], workspace: &mut Workspace) -> Result<Vec<u8>> {
    Ok([&[INDEXED_STRINGS], &indexed::encode(strings, Granularity::COARSE, workspace)?[..]].concat())
}

/// The payload of these `parts`, each with its text. `sorted_strings` is all their strings, coded.
pub(in super::super) fn write(parts: &[(&[u8], Sections<Vec<u8>>)], sorted_strings: &[u8]) -> Vec<u8> {
    let mut lexicon = Vec::new();
    for (text, part) in parts {
        PartSummary::of(text).write(&mut lexicon);
        put_varint(&mut lexicon, part.strings.len() as u64);
        put_varint(&mut lexicon, (part.code.len() + SEAL) as u64);
        put_counted(&mut lexicon, &part.ranges);
        put_counted(&mut lexicon, &part.random_words);
    }
    lexicon.extend(sorted_strings);
    seal(&mut lexicon, 0);
    let mut payload = Vec::new();
    put_counted(&mut payload, &lexicon);
    for (_, part) in parts {
        let start = payload.len();
        payload.extend(&part.code);
        seal(&mut payload, start);
    }
    payload
}

/// A block whose lexicon has been read. `P` is its payload.
pub(crate) struct OpenRecords<P> {
    payload: P,
    strength: Strength,
    lexicon: Vec<u8>,
    summaries: Vec<PartSummary>,
    /// Where each part's sections are: its strings among all the strings, its code in the payload, and
    /// the others in the lexicon.
    sections: Vec<Sections<Range<usize>>>,
    /// Where the sorted strings start in the lexicon.
    sorted_strings: usize,
    /// All parts' strings, once they have been decoded.
    strings: Mutex<Option<Arc<Vec<u8>>>>,
}

impl<P: Deref<Target: Payload> + Sync> OpenRecords<P> {
    /// Opens a block whose text has `len` bytes.
    pub fn open(payload: P, strength: Strength, mut len: usize) -> Result<Self> {
        let (lexicon, mut code_start) = read_lexicon(&*payload)?;
        let mut fields = Fields::new(&lexicon);
        let (mut summaries, mut sections) = (Vec::new(), Vec::new());
        let mut strings_start = 0;
        while len > 0 {
            let summary = PartSummary::read(&mut fields, len)?;
            require(summary.len >= MIN_PART.min(len), MISMATCH)?;
            let strings = strings_start..strings_start + fields.at_most(Allowance::strings(summary.len))?;
            let code = code_start..code_start + fields.at_most(payload.size() - code_start)?;
            let mut next_section = || {
                let size = fields.counted()?.len();
                let end = lexicon.len() - fields.rest.len();
                Result::<_>::Ok(end - size..end)
            };
            (strings_start, code_start, len) = (strings.end, code.end, len - summary.len);
            sections.push(Sections { strings, code, ranges: next_section()?, random_words: next_section()? });
            summaries.push(summary);
        }
        require(code_start == payload.size(), MISMATCH)?;
        let sorted_strings = lexicon.len() - fields.rest.len();
        Ok(Self {
            payload,
            strength,
            lexicon,
            summaries,
            sections,
            sorted_strings,
            strings: Mutex::new(None),
        })
    }

    /// Fills `text`, which has the block's length.
    pub fn decode_all(&self, mut text: &mut [u8], workspace: &mut Workspace) -> Result<()> {
        let strings = self.strings(workspace)?;
        let parts: Vec<_> =
            self.summaries.iter().filter_map(|part| text.split_off_mut(..part.len)).enumerate().collect();
        share(parts, |(number, text)| self.decode_part(number, &strings, text)).into_iter().collect()
    }

    /// The strings of all parts. They are decoded without the lock held, since decoding may wait for
    /// other threads, and those may be waiting for the strings.
    fn strings(&self, workspace: &mut Workspace) -> Result<Arc<Vec<u8>>> {
        let cached = || self.strings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(strings) = &*cached() {
            return Ok(Arc::clone(strings));
        }
        let mut strings = vec![0; self.sections.last().map_or(0, |last| last.strings.end)];
        require(!strings.is_empty(), MISMATCH)?;
        match &self.lexicon[self.sorted_strings..] {
            [INDEXED_STRINGS, payload @ ..] => indexed::decode(payload, &mut strings, workspace)?,
            payload => mixed::decode(payload, self.strength, None, &mut strings, workspace)?,
        }
        Ok(Arc::clone(cached().insert(Arc::new(strings))))
    }

    /// The dictionaries of the part with this `number`, given the strings of all parts.
    fn dictionaries(&self, number: usize, strings: &[u8]) -> Result<Dictionaries> {
        let part = &self.sections[number];
        let [ranges, random_words] = [&part.ranges, &part.random_words].map(|at| &self.lexicon[at.clone()]);
        dictionaries(&strings[part.strings.clone()], ranges, random_words, self.summaries[number].len)
    }

    fn decode_part(&self, number: usize, strings: &[u8], text: &mut [u8]) -> Result<()> {
        let sealed = self.payload.read(self.sections[number].code.clone())?;
        let code = unseal(&sealed, "a part's code")?;
        decode_code(self.dictionaries(number, strings)?, code, text)?;
        self.summaries[number].check(text)
    }
}

impl<P: Deref<Target: Payload> + Send + Sync> Parts for OpenRecords<P> {
    fn summaries(&self) -> &[PartSummary] {
        &self.summaries
    }

    fn may_hold(&self, literals: &[Literal], workspace: &mut Workspace) -> Result<Vec<bool>> {
        let strings = self.strings(workspace)?;
        let answer = |(number, part): (usize, &PartSummary)| {
            Ok(search::may_hold(&self.dictionaries(number, &strings)?, literals, part.len))
        };
        self.summaries.iter().enumerate().map(answer).collect()
    }

    fn decode(&self, number: usize, text: &mut [u8]) -> Result<()> {
        self.decode_part(number, &self.strings(&mut Workspace::default())?, text)
    }
}

/// The lexicon without its seal, and where the codes start after it.
fn read_lexicon(payload: &(impl Payload + ?Sized)) -> Result<(Vec<u8>, usize)> {
    let front = payload.read(0..payload.size().min(MAX_VARINT))?;
    let mut fields = Fields::new(&front);
    let size = fields.at_most(payload.size())?;
    let start = front.len() - fields.rest.len();
    let sealed = payload.read(start..start + size)?;
    Ok((unseal(&sealed, "a block's lexicon")?.to_vec(), start + size))
}

/// Fills the `text` of a part from its complete dictionaries and its code.
pub(in super::super) fn decode_code(dictionaries: Dictionaries, code: &[u8], text: &mut [u8]) -> Result<()> {
    let mut code = Fields::new(code);
    let effort = Effort::read(&mut code)?;
    with_default_rounding(|| read::read(dictionaries, None, code.rest, effort, text))
}

/// Builds the complete dictionaries of a part of `len` bytes from its sections.
pub(in super::super) fn dictionaries(
    strings: &[u8],
    ranges: &[u8],
    random_words: &[u8],
    len: usize,
) -> Result<Dictionaries> {
    let (mut strings, mut packed) = (Fields::new(strings), Fields::new(random_words));
    let mut ranges = BitReader::new(ranges, 0);
    let mut dictionaries = Dictionaries::new(&mut strings, len, Layout::Searchable)?;
    let mut random_bytes_left = Allowance::random_words(len);
    for column in 0..dictionaries.columns.len() {
        let unpacked;
        let mut list = Fields::new(if dictionaries.columns[column].column.is_random() {
            unpacked = random_words::unpack(&mut packed, random_bytes_left)?;
            random_bytes_left -= unpacked.len();
            &unpacked
        } else {
            strings.counted()?
        });
        dictionaries.bytes.reserve(list.rest.len());
        while !list.rest.is_empty() {
            dictionaries.add(column, strings::next(&mut list)?)?;
        }
        for shape in &mut dictionaries.columns[column].shapes {
            shape.numbers = ranges::read(&mut ranges)?;
        }
    }
    require(strings.rest.is_empty() && packed.rest.is_empty(), MISMATCH).map(|()| dictionaries)
}
