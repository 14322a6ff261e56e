//! The literals that a search looks for, in a form that also covers `-i` and small classes.
//!
//! A [`Literal`] is a row of [`Letter`]s, and each letter may take a few [`Form`]s. `ba[rz]` has three
//! letters, and the last has two forms. The forms of one letter can differ in length: where case is
//! ignored in a UTF-8 locale, `s` is also `S` and the two bytes of `ſ`.

/// The most forms of one letter: enough for its cases.
const MAX_FORMS: usize = 4;

/// One way to write a letter: a byte, or a character in UTF-8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Form {
    bytes: [u8; 4],
    len: u8,
}

impl Form {
    pub fn of_byte(byte: u8) -> Self {
        Self { bytes: [byte, 0, 0, 0], len: 1 }
    }

    pub fn of_char(char: char) -> Self {
        let mut bytes = [0; 4];
        let len = char.encode_utf8(&mut bytes).len() as u8;
        Self { bytes, len }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

/// The forms that one place in a literal may take, such as `e` and `E`. Unused slots hold empty forms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Letter([Form; MAX_FORMS]);

impl Letter {
    /// `None` if there are no `forms`, or more than [`MAX_FORMS`].
    pub fn new(forms: impl IntoIterator<Item = Form>) -> Option<Self> {
        let mut forms = forms.into_iter();
        let letter = Self(std::array::from_fn(|_| forms.next().unwrap_or_default()));
        (letter != Self::default() && forms.next().is_none()).then_some(letter)
    }

    pub fn of_byte(byte: u8) -> Self {
        let mut letter = Self::default();
        letter.0[0] = Form::of_byte(byte);
        letter
    }

    pub fn forms(&self) -> impl Iterator<Item = &Form> + Clone {
        self.0.iter().take_while(|form| form.len > 0)
    }

    /// The length of the letter's longest form.
    pub fn max_len(&self) -> usize {
        self.forms().map(|form| form.bytes().len()).max().unwrap_or(0)
    }
}

/// Letters in a row. A text holds the literal wherever it has one form of each letter, in order.
/// A text that lacks any run of the letters lacks the literal, so a block may look for just such a run.
#[derive(Clone, Debug)]
pub(crate) struct Literal {
    pub letters: Vec<Letter>,
}

impl Literal {
    /// The literal that matches just these bytes.
    pub fn exact(bytes: &[u8]) -> Self {
        Self { letters: bytes.iter().copied().map(Letter::of_byte).collect() }
    }

    /// Its bytes, if each letter has only one form.
    pub fn as_exact(&self) -> Option<Vec<u8>> {
        let forms = self.letters.iter().flat_map(Letter::forms);
        (forms.clone().count() == self.letters.len()).then(|| forms.flat_map(Form::bytes).copied().collect())
    }

    /// Tries every position, so it suits short texts such as the bytes around a seam.
    pub fn occurs_in(&self, text: &[u8]) -> bool {
        (0..=text.len()).any(|start| starts_with(&text[start..], &self.letters))
    }
}

fn starts_with(text: &[u8], letters: &[Letter]) -> bool {
    let Some((first, later)) = letters.split_first() else { return true };
    first.forms().any(|form| text.strip_prefix(form.bytes()).is_some_and(|rest| starts_with(rest, later)))
}
