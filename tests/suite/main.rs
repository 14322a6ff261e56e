//! The tests that use bwz from outside, as one program so that they link once.
#![cfg(feature = "cli")]

mod access;
mod analysis;
mod bz2;
mod bzip2_names;
mod codec;
mod commands;
mod convert;
mod cuts;
mod damage;
mod everywhere;
mod files;
mod filters;
mod frozen;
mod grep;
mod index;
mod library;
mod live;
mod long;
mod memory;
mod outputs;
mod packers;
mod plain;
mod process;
mod push;
mod recipes;
mod records;
mod repair;
mod search;
mod seek;
mod sources;
mod support;
mod tars;
mod windows;
