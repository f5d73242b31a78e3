//! Reads any text as a scene, a selection or formulas, by how it starts.
#![no_main]

#[path = "../../tests/commands/any_text.rs"]
mod any_text;

libfuzzer_sys::fuzz_target!(|text: &str| any_text::try_out(text));
