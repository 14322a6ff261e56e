//! libbz2's C interface, on bwz's `Compressor` and `Decompressor`.
//!
//! ```text
//! C caller ─▶ c::stream, c::buffers, c::files, c::zlib ─▶ compress, decompress ─▶ bwz
//!             pointers, checked and made into slices      libbz2's rules, in safe code
//! ```
//!
//! `include/bzlib.h` says what each function does, and `docs/migrate.md` where they differ from libbz2's.

mod c;
mod code;
mod compress;
mod decompress;
mod reserve;
mod session;
