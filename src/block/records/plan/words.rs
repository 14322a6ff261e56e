//! Designing a column of words: its keys, how old words are referred to, and where new ones are stored.

use super::super::column::{Column, Kind, Storage, TEMPLATES};
use super::super::interner::Interner;
use super::super::scan::{self, Field};
use super::excerpt::{Excerpt, SeenColumn};
use super::price::{self, best_keys};

/// The best way to code a column as words, and the bits that it takes.
pub(super) fn design(excerpt: &Excerpt, column: usize, neighbours: &[u8]) -> (Column, f32) {
    let seen = &excerpt.columns[column];
    let (keys, bits) = best_keys(&seen.words, &excerpt.keys(column, neighbours, &seen.times));
    let new_words = seen.new_words();
    let storage = if are_random(&new_words) { Storage::Random } else { Storage::Strings };
    let by_age = column != usize::from(TEMPLATES) && are_short_lived(&seen.words);
    let string_bits: f32 = new_words.iter().map(|word| price::string_bits(word)).sum();
    (Column { kind: Kind::Words { storage, by_age }, keys }, bits + string_bits)
}

/// Whether a word mostly recurs soon after its first occurrence, so that its age is a smaller number than
/// its ID.
fn are_short_lived(words: &[u32]) -> bool {
    let mut count = 0u32;
    let mut id_bits = 0;
    let mut age_bits = 0;
    for (i, &word) in words.iter().enumerate() {
        if word == count {
            count += 1;
        } else if !words[i.saturating_sub(3)..i].contains(&word) {
            id_bits += (word + 1).ilog2();
            age_bits += (count - word).ilog2() + 1;
        }
    }
    let are_all_new = id_bits == 0 && 4 * count as usize > words.len();
    age_bits < id_bits || are_all_new
}

/// Whether new words look like random identifiers: about equally long, unlike each other after a
/// prefix that all share, and a jumble of digits and letters.
fn are_random(words: &[&[u8]]) -> bool {
    const LEAST_WORDS: usize = 8;
    const LEAST_LEN: usize = 8;
    const HEAD: usize = 6;
    if words.len() < LEAST_WORDS {
        return false;
    }
    let typical = words[words.len() / 2];
    let is_similar = |word: &&[u8]| word.len().abs_diff(typical.len()) <= 3 && !word.contains(&b' ');
    let similar: Vec<&[u8]> = words.iter().copied().filter(is_similar).collect();
    let shared = |word: &&[u8]| word.iter().zip(typical).take_while(|(a, b)| a == b).count();
    let prefix = similar.iter().map(shared).min().unwrap_or(0);
    if 10 * similar.len() < 9 * words.len() || typical.len() < prefix + LEAST_LEN {
        return false;
    }

    let class = |byte: &u8| [byte.is_ascii_digit(), byte.is_ascii_lowercase(), byte.is_ascii_uppercase()];
    let is_change =
        |two: &&[u8]| two.iter().all(u8::is_ascii_alphanumeric) && class(&two[0]) != class(&two[1]);
    let mut heads = Interner::default();
    let mut changes = 0;
    for word in similar.iter().map(|word| &word[prefix..]) {
        heads.intern(&word[..word.len().min(HEAD)]);
        changes += word.windows(2).filter(is_change).count();
    }
    20 * heads.len() >= 19 * similar.len() && 4 * changes >= similar.len() * (typical.len() - prefix)
}

/// Whether a column should be split into inner fields: its words are often new, and yet they follow only a
/// few templates, as `GET /item/17` and `GET /item/5` do.
pub(super) fn have_inner_fields(column: &SeenColumn) -> bool {
    const LEAST_WORDS: usize = 16;
    const NEW_SHARE: usize = 8;
    let words = column.new_words();
    let are_often_new = NEW_SHARE * words.len() >= price::priced(column.words.len()).len();
    if words.len() < LEAST_WORDS || !are_often_new || are_random(&words) {
        return false;
    }
    let mut templates = Interner::default();
    let mut divided = 0;
    let mut fields = Vec::new();
    for word in &words {
        fields.clear();
        scan::inner_fields(word, &Field { range: 0..word.len(), name: 0 }, &mut fields);
        let mut template = Vec::new();
        let mut done = 0;
        for field in &fields {
            template.extend(&word[done..field.range.start]);
            template.push(0);
            done = field.range.end;
        }
        template.extend(&word[done..]);
        divided += usize::from(fields.len() > 1 || template.len() > 4);
        templates.intern(&template);
    }
    2 * divided > words.len() && 3 * templates.len() < words.len()
}
