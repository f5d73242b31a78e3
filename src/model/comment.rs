//! What a user has written between the values of a scene file.

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Comment {
    /// With its slashes.
    pub text: String,
    /// The value that it goes with, from the outermost one around that inwards.
    pub anchor: Vec<Landmark>,
    pub side: Side,
}

/// One value among those in a pair of brackets, as it was when the file was read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Landmark {
    /// Its key, or else the first text in it.
    pub label: String,
    /// How many before it have the same label.
    pub namesakes: usize,
    pub position: usize,
    /// How many there were in all.
    pub among: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Above,
    /// At the end of its first line.
    Beside,
    /// After the last value inside it.
    AtEnd,
}
