//! "The records filter", from "Contexts and the cache" on.

use std::array::from_fn;
use std::collections::HashMap;

use super::mix::{Mixer, Range, Vector, hot, prediction, update};
use super::{Bytes, log};

/// Span, gain, blur and weight.
const TABLES: [[f32; 4]; 4] =
    [[1000., 10., 0., 0.3], [100., 10., 0., 0.3], [100., 10., 0., 0.3], [500., 10., 0., 0.3]];
const RANDOM: [f32; 4] = [65536., 3., 0., 0.];

pub enum Value {
    Number(i64),
    Word(usize),
}

#[derive(Default)]
pub struct Column {
    pub kind: usize,
    /// Plus, and, minus and series.
    sources: [usize; 4],
    keys: [usize; 2],
    count: usize,
    latest: i64,
    before: i64,
    difference: i64,
    residual: i64,
    usual: i64,
    own: usize,
    recent: Vec<usize>,
}

impl Column {
    pub fn read(input: &mut Bytes) -> Self {
        let kind = input.fixed(1);
        let sources = from_fn(|_| if kind >= 4 { input.fixed(1) } else { 0 });
        Self { kind, sources, keys: from_fn(|_| input.fixed(1)), ..Self::default() }
    }

    /// Returns the cost.
    fn move_to_front(&mut self, word: usize) -> usize {
        let cost = usize::from(self.recent.first() != Some(&word));
        self.recent.retain(|&other| other != word);
        self.recent.insert(0, word);
        self.recent.truncate(3);
        cost
    }
}

#[derive(Clone, Copy)]
struct Cached {
    tag: u64,
    value: i64,
    streak: usize,
}

/// The column, `own` mod 4, `all` mod 16, and the cell's streak.
type Combination = (usize, usize, usize, Option<usize>);

fn append(h: u64, v: u64) -> u64 {
    (h ^ (h >> 32)).wrapping_add(v).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn hash(list: &[usize]) -> u64 {
    list.iter().fold(1, |h, &v| append(h, v as u64))
}

fn tag(h: u64) -> u64 {
    (h / 256 % (1 << 32)) | 1
}

fn hex_digits(r: i64) -> usize {
    if r == 0 { 0 } else { format!("{:x}", r.unsigned_abs()).len() }
}

pub struct Model<'a> {
    pub range: Range<'a>,
    pub columns: Vec<Column>,
    /// Source 253, in a searchable part.
    pub position: Option<i64>,
    pub bits: usize,
    pub odds: u64,
    all: usize,
    cache: HashMap<u64, Cached>,
    hits_and_misses: HashMap<Combination, (u64, u64)>,
    /// Each count table's vectors, with their tags.
    rows: HashMap<(usize, u64), (u64, Vector)>,
    random_rows: HashMap<(usize, usize, Option<usize>), Vector>,
    mixers: Vec<Mixer>,
    /// Contexts 1 and 4 of the next hashed choices.
    contexts: [u64; 2],
}

impl<'a> Model<'a> {
    pub fn new(code: &'a [u8], columns: Vec<Column>, n: usize, strength: usize) -> Self {
        Self {
            range: Range::new(code),
            mixers: columns
                .iter()
                .map(|_| Mixer::new(&TABLES, &[0.5], [0.001, 0.002, 100.0, 30.0]))
                .collect(),
            columns,
            bits: (log((n / 64).max(1)) + 1).clamp(11, 12 + strength),
            odds: 8,
            position: None,
            all: 0,
            cache: HashMap::new(),
            hits_and_misses: HashMap::new(),
            rows: HashMap::new(),
            random_rows: HashMap::new(),
            contexts: [0; 2],
        }
    }

    /// A byte of a random word.
    pub fn byte(&mut self, c: usize, position: usize) -> u8 {
        let mut four_bits = |high: Option<usize>| {
            let row = self.random_rows.entry((c, position.min(63), high)).or_insert([1.0; 16]);
            let (v, _) = self.range.by_odds(*row);
            update(row, RANDOM, v);
            v
        };
        let high = four_bits(None);
        (16 * high + four_bits(Some(high))) as u8
    }

    fn source(&self, c: usize, source: usize) -> i64 {
        if source == 254 {
            self.columns[c].before
        } else if let (253, Some(position)) = (source, self.position) {
            position
        } else {
            self.columns.get(source).map_or(0, |other| other.latest)
        }
    }

    fn note(&mut self, c: usize, cost: usize) {
        self.columns[c].own = (4 * self.columns[c].own + cost) % 256;
        self.all = (4 * self.all + cost) % 256;
    }

    fn set(&mut self, c: usize, value: i64) {
        self.columns[c].before = self.columns[c].latest;
        self.columns[c].latest = value;
    }

    /// `both`, `first` and `second`.
    fn keyed(&self, c: usize) -> [u64; 3] {
        let [k1, k2] = self.columns[c].keys.map(|key| self.source(c, key) as u64);
        let first = append(hash(&[c, 0]), k1);
        [append(first, k2), first, append(hash(&[c, 1]), k2)]
    }

    fn cached(&self, h: u64) -> Option<Cached> {
        self.cache.get(&(h >> (62 - self.bits))).copied().filter(|cached| cached.tag == tag(h))
    }

    fn store(&mut self, h: u64, value: i64) {
        let streak = self
            .cached(h)
            .filter(|cached| cached.value == value)
            .map_or(0, |cached| (cached.streak + 1).min(3));
        self.cache.insert(h >> (62 - self.bits), Cached { tag: tag(h), value, streak });
    }

    /// The MPV's combination, and its flag if it has one.
    fn flag(&mut self, c: usize, cached: Option<Cached>) -> (Combination, Option<bool>) {
        let combination =
            (c, self.columns[c].own % 4, self.all % 16, cached.map(|cached| cached.streak.min(2)));
        let (hits, misses) = *self.hits_and_misses.entry(combination).or_default();
        let is_flagged = hits >= self.odds * (misses + 1);
        (combination, is_flagged.then(|| self.range.flag(32768 * (2 * misses + 1) / (hits + misses))))
    }

    fn count(&mut self, combination: Combination, is_hit: bool) {
        let (hits, misses) = self.hits_and_misses.get_mut(&combination).unwrap();
        *if is_hit { &mut *hits } else { &mut *misses } += 1;
        if *hits == 30_000 || *misses == 16 {
            *hits /= 2;
            *misses /= 2;
        }
    }

    fn choice_among(
        &mut self,
        c: usize,
        selector: u64,
        set: usize,
        expected: usize,
        open: [bool; 16],
    ) -> usize {
        let [_, first, second] = self.keyed(c);
        let hashes =
            [self.contexts[0], first, second, self.contexts[1]].map(|context| append(context, selector));
        let mut predictions = Vec::new();
        for (k, h) in hashes.into_iter().enumerate() {
            let row = self.rows.entry((k, h >> (64 - self.bits))).or_insert((0, [1.0; 16]));
            if row.0 != (h >> 32) % 65536 {
                *row = ((h >> 32) % 65536, [1.0; 16]);
            }
            predictions.push(prediction(row.1));
        }
        predictions.push(hot(expected));
        let bias = open.map(|is_open| if is_open { 0.0 } else { -200.0 });
        let v = self.mixers[c].decode(&mut self.range, set, &predictions, bias);
        for (k, h) in hashes.into_iter().enumerate() {
            update(&mut self.rows.get_mut(&(k, h >> (64 - self.bits))).unwrap().1, TABLES[k], v);
        }
        v
    }

    fn choice(&mut self, c: usize, selector: u64, set: usize) -> usize {
        self.choice_among(c, selector, set, 16, [true; 16])
    }

    fn digits(&mut self, c: usize, mut selector: u64, len: usize, exact: bool) -> u64 {
        let modelled = if exact { len } else { len.min(1) };
        let mut number = 0;
        for i in 0..modelled {
            let digit = self.choice(c, selector, 5 + i.min(2)) as u64;
            selector = append(selector, digit);
            number = 16 * number + digit;
        }
        for left in (1..=4 * (len - modelled)).rev().step_by(16) {
            number = (number << left.min(16)) + self.range.raw(left.min(16)) as u64;
        }
        number
    }

    /// The cells of `both`, `first` and `second`.
    fn cached_words(&self, c: usize) -> [Option<Cached>; 3] {
        self.keyed(c).map(|h| {
            self.cached(h).filter(|cached| (0..self.columns[c].count as i64).contains(&cached.value))
        })
    }

    pub fn word(&mut self, c: usize) -> usize {
        let [of_both, of_first, _] = self.cached_words(c);
        let cached = of_both.or(of_first);
        let probable = cached.map(|cached| cached.value as usize).or(self.columns[c].recent.first().copied());
        let (combination, flag) = self.flag(c, cached);
        let (word, cost) = if flag == Some(false) {
            let word = probable.unwrap();
            self.store(self.keyed(c)[0], word as i64);
            (word, self.columns[c].move_to_front(word))
        } else {
            self.choose(c, flag.is_some(), self.columns[c].kind % 2 == 1)
        };
        self.count(combination, probable == Some(word));
        self.set(c, word as i64);
        self.note(c, cost);
        word
    }

    /// The word and its cost.
    fn choose(&mut self, c: usize, missed: bool, by_age: bool) -> (usize, usize) {
        let Column { count, own, ref recent, .. } = self.columns[c];
        let all_cached = self.cached_words(c);
        let candidates: [Option<usize>; 6] = from_fn(|i| {
            if i < 3 { all_cached[i].map(|cached| cached.value as usize) } else { recent.get(i - 3).copied() }
        });
        let outcomes = candidates.map(|candidate| match candidate {
            None => 16,
            Some(id @ ..8) => id,
            _ => 8 + candidates.iter().position(|&other| other == candidate).unwrap(),
        });
        let [l1, l2, l3, l4, ..] = outcomes;
        let [s1, s2, s3] = all_cached.map(|cached| cached.map_or(0, |cached| cached.streak));
        let open: [bool; 16] =
            from_fn(|i| i < count.min(8) || outcomes.contains(&i) || i == 14 && count > 8 || i == 15);
        self.contexts = [
            hash(&[c, l1 + 32 * l2 + 1024 * l3 + 32768 * (16 * s1 + 4 * s2 + s3)]),
            hash(&[c, l1 + 32 * l4 + 1024 * (self.all % 16) + 16384 * (own % 4)]),
        ];
        let selector = 64 * u64::from(missed) + (0..6).map(|i| u64::from(open[8 + i]) << i).sum::<u64>();
        let set = if missed { 2 } else { usize::from(l1 < 16) };
        let outcome = self.choice_among(
            c,
            selector,
            set,
            outcomes.into_iter().find(|&outcome| outcome < 16).unwrap_or(16),
            open,
        );
        let word = match outcome {
            ..8 => outcome,
            8..14 => candidates[outcome - 8].unwrap(),
            14 => {
                self.contexts = [hash(&[c]), hash(&[c, self.all % 16])];
                let len = self.choice(c, 133, 3);
                let x = self.digits(c, hash(&[133, len]), len, !by_age) as usize;
                if by_age { count - 1 - x } else { x }
            }
            _ => count,
        };
        self.columns[c].count += usize::from(outcome == 15);
        self.keyed(c).into_iter().for_each(|h| self.store(h, word as i64));
        let cost = self.columns[c].move_to_front(word);
        (word, if outcome >= 14 { outcome - 12 } else { cost })
    }

    pub fn value(&mut self, c: usize) -> Value {
        let Column { kind, sources, difference, residual, usual, .. } = self.columns[c];
        let [plus, and, minus, series] = sources.map(|source| self.source(c, source));
        let origin = plus.wrapping_add(and).wrapping_sub(minus);
        let g = (sources[3] != 255).then(|| append(hash(&[c, 2]), series as u64));
        let cached = g.and_then(|g| self.cached(g));
        let base = cached.map_or(if kind >= 6 { difference } else { 0 }, |cached| cached.value);
        let (combination, flag) = self.flag(c, cached);
        let outcome =
            if flag == Some(false) { Some(usual) } else { self.residual(c, cached, flag.is_some()) };
        self.count(combination, outcome == Some(usual));
        let Some(r) = outcome else {
            let (word, _) = self.choose(c, false, false);
            self.note(c, 3);
            return Value::Word(word);
        };
        let difference = base.wrapping_add(r);
        g.into_iter().for_each(|g| self.store(g, difference));
        self.columns[c].difference = difference;
        self.columns[c].usual = if residual == r { r } else { usual };
        self.columns[c].residual = r;
        let number = origin.wrapping_add(difference);
        self.set(c, number);
        self.note(c, [0, 1, 2, 2, 3][hex_digits(r).min(4)]);
        Value::Number(number)
    }

    /// `None` for a word.
    fn residual(&mut self, c: usize, cached: Option<Cached>, missed: bool) -> Option<i64> {
        let Column { kind, residual, .. } = self.columns[c];
        let known = usize::from(cached.is_some());
        let last_outcome = hex_digits(residual).min(7) + 7 * usize::from(residual < 0);
        self.contexts = [
            hash(&[c, cached.map_or(0, |cached| 16 * (1 + cached.streak)) + last_outcome]),
            hash(&[c, self.all % 64]),
        ];
        let outcome = self.choice(c, 128 + 2 * u64::from(missed) + known as u64, 3 + known);
        let len = match outcome {
            15 => return None,
            7 | 14 => 1 + self.choice(c, 132, 3),
            _ => outcome % 7,
        };
        let negative = outcome > 7;
        let magnitude =
            self.digits(c, hash(&[2 * known + usize::from(negative), len]), len, kind % 2 == 1) as i64;
        Some(if negative { magnitude.wrapping_neg() } else { magnitude })
    }
}
