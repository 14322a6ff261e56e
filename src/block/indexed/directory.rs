//! The directory of an indexed block: all that a search reads before it picks a segment.
//!
//! Its counts of each byte in each segment are an FM-index's occurrence table, and their sums are C.

use std::ops::Range;

use super::segment_encoder::{SegmentStats, Symbols};
use crate::block::Payload;
use crate::entropy::rans::Tables;
use crate::error::{Result, require};
use crate::simd::vectorized;
use crate::transform::bwt::first_rows;
use crate::wire::{BitReader, BitWriter, Fields, MAX_VARINT, put_counted, put_varint, seal, unseal};

/// Bytes of text kept from each end of the block, so that a search can see across block edges.
pub(crate) const EDGE: usize = 32;

/// The most runs in a segment. It bounds the memory for decoding one.
const MAX_SEGMENT_RUNS: usize = 1 << 17;

/// The order of the Golomb code for a segment's size in bytes.
const SIZE_ORDER: u32 = 10;

/// How a block is cut up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    /// The number of interleaved rANS coders: 16 or 32.
    pub lanes: usize,
    /// Runs in each segment but the last.
    pub segment_runs: usize,
}

/// What the directory says about the whole block, before it lists the segments.
pub(super) struct Summary {
    pub geometry: Geometry,
    pub runs: usize,
    pub sentinel_row: u32,
    /// The first [`EDGE`] bytes of the text, then the last; or the whole text twice.
    pub edges: Vec<u8>,
    pub samples_size: usize,
    pub tables: Tables,
}

/// The directory's entry for one segment.
pub(super) struct Segment {
    /// The range of the last column that the segment holds.
    pub column: Range<u32>,
    /// The range of the payload that holds the segment.
    pub stored: Range<usize>,
    /// The segment's range in the directory's `bytes`, `counts` and `ranks`.
    pub symbols: Range<usize>,
    pub runs: usize,
}

/// A directory that has been read and checked.
pub(super) struct Directory {
    pub summary: Summary,
    /// The place of the samples in the payload.
    pub samples: Range<usize>,
    pub segments: Vec<Segment>,
    /// The distinct bytes of each segment, one segment after another.
    bytes: Vec<u8>,
    /// How often each of those bytes occurs in its segment.
    counts: Vec<u32>,
    /// How often each of those bytes occurs in earlier segments.
    ranks: Vec<u32>,
    /// C: the first row whose suffix starts with each byte, and then the number of rows.
    pub first_rows: [u32; 257],
}

/// The order of the Golomb code for a byte's next count, given its `count` in the last segment that had
/// it.
fn order_after(count: u32) -> u32 {
    (count / 2).max(1 << LEAST_ORDER).ilog2()
}

const LEAST_ORDER: u32 = 1;

/// Appends the directory to `out`, for segments with the given statistics and stored sizes.
pub(super) fn write(
    summary: &Summary,
    all_stats: &[SegmentStats],
    sizes: impl Iterator<Item = usize>,
    out: &mut Vec<u8>,
) {
    let mut body = vec![summary.geometry.lanes as u8];
    for number in
        [summary.geometry.segment_runs, summary.runs, summary.sentinel_row as usize, summary.samples_size]
    {
        put_varint(&mut body, number as u64);
    }
    body.extend(&summary.edges);

    let bytes: Vec<u8> = all_stats.iter().flat_map(|stats| &stats.bytes).copied().collect();
    put_counted(&mut body, &bytes);

    let mut bits = BitWriter::default();
    summary.tables.write(&mut bits);
    let mut orders = [LEAST_ORDER; 256];
    for (stats, size) in all_stats.iter().zip(sizes) {
        bits.put_golomb(SIZE_ORDER, size as u32);
        bits.put(8, stats.bytes.len() as u32 - 1);
        for (&byte, &count) in stats.bytes.iter().zip(&stats.counts) {
            bits.put_golomb(std::mem::replace(&mut orders[usize::from(byte)], order_after(count)), count - 1);
        }
    }
    body.extend(bits.finish());
    seal(&mut body, 0);
    put_counted(out, &body);
}

impl Directory {
    /// Reads and checks the directory of a block of `len` bytes.
    pub fn read(payload: &(impl Payload + ?Sized), len: usize) -> Result<Self> {
        let start = payload.read(0..MAX_VARINT.min(payload.size()))?;
        let mut fields = Fields::new(&start);
        let size = fields.at_most(payload.size())?;
        let offset = start.len() - fields.rest.len();
        let sealed = payload.read(offset..offset + size)?;

        let mut fields = Fields::new(unseal(&sealed, "the block's directory")?);
        let geometry =
            Geometry { lanes: usize::from(fields.u8()?), segment_runs: fields.at_most(MAX_SEGMENT_RUNS)? };
        require(
            [16, 32].contains(&geometry.lanes) && geometry.segment_runs > 0,
            "the segment shape is not allowed",
        )?;
        let (runs, sentinel_row) = (fields.at_most(len)?, fields.at_most(len)? as u32);
        require(sentinel_row > 0, "the sentinel row is out of range")?;
        let samples_size = fields.at_most(payload.size())?;
        let edges = fields.bytes(2 * len.min(EDGE))?.to_vec();
        let bytes = fields.counted()?.to_vec();
        let mut bits = BitReader::new(fields.rest, 0);
        let tables = Tables::read(&mut bits)?;

        let mut directory = Self {
            summary: Summary { geometry, runs, sentinel_row, edges, samples_size, tables },
            samples: offset + size..offset + size + samples_size,
            segments: Vec::new(),
            counts: vec![0; bytes.len()],
            ranks: vec![0; bytes.len()],
            bytes,
            first_rows: [0; 257],
        };
        vectorized!(|_simd| directory.read_segments(bits, len as u64, payload.size()))?;
        Ok(directory)
    }

    /// Reads the list of segments, and sums their counts into `ranks` and `first_rows`.
    #[inline(always)]
    fn read_segments(&mut self, mut bits: BitReader, len: u64, payload_size: usize) -> Result<()> {
        const MISMATCH: &str = "the directory does not match the block's size";
        let mut orders = [LEAST_ORDER; 256];
        let mut totals = [0u32; 256];
        let mut column_end = 0;
        let mut stored_end = self.samples.end;
        let mut symbols_end = 0;
        let Summary { runs, geometry, .. } = self.summary;
        for first_run in (0..runs).step_by(geometry.segment_runs) {
            let stored = stored_end..stored_end + bits.golomb(SIZE_ORDER) as usize;
            let symbols = symbols_end..symbols_end + bits.get(8) as usize + 1;
            (stored_end, symbols_end) = (stored.end, symbols.end);
            require(
                stored.len() > 4 * geometry.lanes
                    && stored_end <= payload_size
                    && symbols_end <= self.bytes.len(),
                MISMATCH,
            )?;
            let column_start = column_end;
            let entries = self.counts[symbols.clone()].iter_mut().zip(&mut self.ranks[symbols.clone()]);
            for (byte, (count, rank)) in
                self.bytes[symbols.clone()].iter().map(|&byte| usize::from(byte)).zip(entries)
            {
                let less_one = bits.golomb(orders[byte]);
                (*count, *rank) = (less_one.wrapping_add(1), totals[byte]);
                (orders[byte], totals[byte]) = (order_after(*count), rank.wrapping_add(*count));
                column_end += u64::from(less_one) + 1;
            }
            require(column_end <= len, MISMATCH)?;
            let runs = geometry.segment_runs.min(runs - first_run);
            self.segments.push(Segment {
                column: column_start as u32..column_end as u32,
                stored,
                symbols,
                runs,
            });
        }
        self.first_rows = first_rows(&totals);
        require(
            (column_end, stored_end, symbols_end) == (len, payload_size, self.bytes.len()) && !bits.overran(),
            MISMATCH,
        )
    }

    /// The length of the text.
    pub fn len(&self) -> usize {
        self.first_rows[256] as usize - 1
    }

    /// The rows whose suffixes start with `byte`.
    pub fn bucket(&self, byte: u8) -> Range<u32> {
        self.first_rows[usize::from(byte)]..self.first_rows[usize::from(byte) + 1]
    }

    /// The number of the segment that holds `place`; for the column's end, the number of segments.
    pub fn segment_at(&self, place: u32) -> usize {
        self.segments.partition_point(|segment| segment.column.end <= place)
    }

    /// The LF of the first occurrence of `byte` in segment `number` or a later one, and whether it is in
    /// segment `number`. If there is none, the end of the byte's bucket.
    pub fn next_lf(&self, byte: u8, number: usize) -> (u32, bool) {
        let bucket = self.bucket(byte);
        let next = self.segments.get(number).and_then(|segment| {
            let symbol = segment.symbols.start + memchr::memchr(byte, &self.bytes[segment.symbols.start..])?;
            Some((bucket.start + self.ranks[symbol], symbol < segment.symbols.end))
        });
        next.unwrap_or((bucket.end, false))
    }

    pub fn symbols(&self, segment: &Segment) -> Symbols<'_> {
        Symbols { bytes: &self.bytes[segment.symbols.clone()], counts: &self.counts[segment.symbols.clone()] }
    }

    /// For each byte of a segment, LF at its first occurrence there.
    pub fn first_lf(&self, segment: &Segment) -> [u32; 256] {
        let mut rows = [0; 256];
        for symbol in segment.symbols.clone() {
            let byte = usize::from(self.bytes[symbol]);
            rows[byte] = self.first_rows[byte] + self.ranks[symbol];
        }
        rows
    }
}
