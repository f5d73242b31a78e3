//! Colours as `#rrggbb`.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// An sRGB colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Color(pub [u8; 3]);

#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" is not a colour; write six hexadecimal digits, such as \"#dd3333\"")]
pub(crate) struct BadColor(String);

impl Color {
    /// How a part with no colour is drawn.
    pub const UNSET: Self = Self([0xc4, 0xc7, 0xcc]);

    pub fn to_linear(self) -> [f64; 3] {
        self.0
            .map(|channel| f64::from(channel) / 255.0)
            .map(|encoded| if encoded <= 0.04045 { encoded / 12.92 } else { ((encoded + 0.055) / 1.055).powf(2.4) })
    }

    /// Encodes linear light, the form in which glTF stores colours.
    pub fn from_linear(linear: [f32; 3]) -> Self {
        Self(linear.map(|light| {
            let encoded = if light <= 0.003_130_8 { 12.92 * light } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
            (encoded.clamp(0.0, 1.0) * 255.0).round() as u8
        }))
    }
}

impl FromStr for Color {
    type Err = BadColor;

    fn from_str(text: &str) -> Result<Self, BadColor> {
        let digits = text.trim();
        let digits = digits.strip_prefix('#').unwrap_or(digits);
        let well_formed = digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        let value = u32::from_str_radix(digits, 16).ok().filter(|_| well_formed);
        let [_, red, green, blue] = value.ok_or_else(|| BadColor(text.to_owned()))?.to_be_bytes();
        Ok(Self([red, green, blue]))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(out, "#{red:02x}{green:02x}{blue:02x}")
    }
}

super::syntax::stored_as_text!(Color);
