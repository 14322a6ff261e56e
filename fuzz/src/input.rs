//! Reading the fuzzer's bytes as choices. Every input is valid, since zeros follow its end.

/// The bytes that are still unread.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    /// A number of two bytes, lowest first.
    pub fn number(&mut self) -> usize {
        u16::from_le_bytes([self.byte(), self.byte()]).into()
    }

    /// `len` bytes, or as many as are left.
    pub fn bytes(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len.min(self.0.len())).unwrap_or_default()
    }

    /// A length of one byte, and that many bytes.
    pub fn counted(&mut self) -> &'a [u8] {
        let len = self.byte();
        self.bytes(len.into())
    }

    /// Whether this input is one of the few that get the indexed method, whose tables take long to set up. A hash
    /// decides, because the fuzzer would choose whatever reaches the most code.
    pub fn is_indexed(&self) -> bool {
        crc32fast::hash(self.0).is_multiple_of(16)
    }

    pub fn edit(&mut self) -> Edit<'a> {
        let (kind, at) = (self.byte(), self.number());
        let len = usize::from(kind / 8);
        match kind % 8 {
            0 => Edit::Nothing,
            1..=3 => Edit::Flip { at, bits: self.byte() },
            4 => Edit::Overwrite { at, new: self.bytes(len) },
            5 => Edit::Replace { at, new: self.bytes(len) },
            6 => Edit::Remove { at, len: len * len },
            _ => Edit::Copy { at, from: self.number(), len: len * len },
        }
    }
}

/// Writes what [`Input::counted`] reads.
pub fn put_counted(out: &mut Vec<u8>, bytes: &[u8]) {
    out.push(bytes.len().try_into().unwrap());
    out.extend(bytes);
}

/// A change to some bytes. Its offsets wrap around their length.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Edit<'a> {
    #[default]
    Nothing,
    /// Changes one byte.
    Flip {
        at: usize,
        bits: u8,
    },
    /// Changes up to 31 bytes in a row.
    Overwrite {
        at: usize,
        new: &'a [u8],
    },
    /// Puts any number of bytes in place of one, as for a longer varint.
    Replace {
        at: usize,
        new: &'a [u8],
    },
    Remove {
        at: usize,
        len: usize,
    },
    /// Inserts a copy of other bytes.
    Copy {
        at: usize,
        from: usize,
        len: usize,
    },
}

impl Edit<'_> {
    pub fn apply(self, bytes: &mut Vec<u8>) {
        let range = |at: usize, len: usize| at % bytes.len()..bytes.len().min(at % bytes.len() + len);
        let (old, new) = match self {
            _ if bytes.is_empty() => return,
            Self::Nothing => return,
            Self::Flip { at, bits } => (range(at, 1), vec![bytes[at % bytes.len()] ^ bits]),
            Self::Overwrite { at, new } => (range(at, new.len()), new[..range(at, new.len()).len()].to_vec()),
            Self::Replace { at, new } => (range(at, 1), new.to_vec()),
            Self::Remove { at, len } => (range(at, len), Vec::new()),
            Self::Copy { at, from, len } => (range(at, 0), bytes[range(from, len)].to_vec()),
        };
        bytes.splice(old, new);
    }
}
