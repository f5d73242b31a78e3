//! Octor edits scenes made of patterns without ever expanding them.
//!
//! [`Scene`] offers programs what the `octor` commands offer scripts:
//!
//! ```
//! let mut bar = octor::Scene::open("scenes/bar.ron")?;
//! let chairs = bar.infer(&["11304", "12304"])?;
//! assert_eq!(chairs, "Floor[1]/Row[*]/Set[3]/Chair[4]");
//!
//! bar.apply(&chairs, octor::Treatment::Delete)?;
//! assert_eq!(bar.count(Some("**/@Chair"))?, 117);
//! # Ok::<(), octor::Error>(())
//! ```

#![warn(missing_docs)]
#![cfg_attr(not(feature = "editor"), allow(dead_code, unused_imports, reason = "the editor is their only user"))]

mod cli;
mod edit;
#[cfg(feature = "editor")]
mod editor;
mod formats;
mod geometry;
mod model;
mod product;
mod resolve;
mod scene;

pub use cli::run;
pub use resolve::Measurements;
pub use scene::{Error, Occurrence, Scene, Treatment};
