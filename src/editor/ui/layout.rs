//! The look of the window, and the sizes that it remembers.

use std::path::PathBuf;

use egui::{Color32, FontFamily, FontId, TextStyle};
use serde::{Deserialize, Serialize};

use crate::geometry::Lighting;

pub(crate) const AXIS_COLORS: [[u8; 3]; 3] = [[0xf0, 0x5a, 0x5a], [0x6f, 0xcf, 0x5f], [0x5a, 0x9b, 0xff]];
pub(super) const ACCENT: Color32 = rgb(Lighting::SELECTED);
pub(super) const ERROR: Color32 = Color32::from_rgb(0xff, 0x8a, 0x80);

pub(super) const fn rgb([red, green, blue]: [u8; 3]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

/// The sizes of the panels, in points, and the zoom of the interface.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Layout {
    pub left: f32,
    pub right: f32,
    pub exceptions: f32,
    pub formulas: f32,
    pub zoom: f32,
}

impl Default for Layout {
    fn default() -> Self {
        Self { left: 236.0, right: 324.0, exceptions: 108.0, formulas: 210.0, zoom: 1.0 }
    }
}

impl Layout {
    fn file() -> Option<PathBuf> {
        Some(crate::formats::settings_folder()?.join("layout.ron"))
    }

    /// The usual layout if none is stored, or the stored one is damaged.
    pub fn load() -> Self {
        let stored: Option<Self> =
            Self::file().and_then(|file| ron::from_str(&std::fs::read_to_string(file).ok()?).ok());
        let is_sane = |layout: &Self| {
            (0.3..=4.0).contains(&layout.zoom)
                && (layout.left + layout.right + layout.exceptions + layout.formulas).is_finite()
        };
        stored.filter(is_sane).unwrap_or_default()
    }

    /// A layout that cannot be stored is not worth interrupting the user for.
    pub fn store(&self) {
        if let (Some(file), Ok(text)) = (Self::file(), ron::to_string(self)) {
            let _ = file.parent().map(std::fs::create_dir_all);
            let _ = crate::formats::write_atomically(&file, text.as_bytes());
        }
    }

    pub(super) fn apply(&self, context: &egui::Context) {
        context.set_zoom_factor(self.zoom);
        context.set_theme(egui::Theme::Dark);
        // The proportional font has no arrows; the monospaced one does.
        let mut fonts = egui::FontDefinitions::default();
        fonts.families.entry(FontFamily::Proportional).or_default().push("Hack".into());
        context.set_fonts(fonts);
        context.all_styles_mut(|style| {
            style.animation_time = 0.0;
            style.scroll_animation = egui::style::ScrollAnimation::none();
            style.interaction.selectable_labels = false;
            // A bar that floats would cover the buttons at the ends of rows.
            style.spacing.scroll = egui::style::ScrollStyle::solid();
            style.spacing.item_spacing = egui::vec2(6.0, 4.0);
            style.spacing.interact_size = egui::vec2(36.0, 20.0);
            style.text_styles.insert(TextStyle::Heading, FontId::proportional(15.0));
            style.text_styles.insert(TextStyle::Small, FontId::proportional(11.0));
            style.text_styles.insert(TextStyle::Monospace, FontId::monospace(12.0));
            let visuals = &mut style.visuals;
            // A blinking cursor would keep the window drawing at rest.
            visuals.text_cursor.blink = false;
            (visuals.panel_fill, visuals.window_fill) = (rgb([0x1c, 0x1f, 0x24]), rgb([0x23, 0x27, 0x2e]));
            visuals.selection.bg_fill = rgb([0x2d, 0x5c, 0x8f]);
            visuals.selection.stroke.color = Color32::WHITE;
            visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(205);
            visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(225);
            visuals.widgets.inactive.weak_bg_fill = rgb([0x34, 0x39, 0x42]);
            visuals.weak_text_alpha = 0.7;
        });
    }
}
