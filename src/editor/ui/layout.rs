//! The look of the window, and what it remembers.

use std::path::{Path, PathBuf};

use egui::{Color32, FontFamily, FontId, TextStyle};
use serde::{Deserialize, Serialize};

use crate::geometry::Lighting;

pub(crate) const AXIS_COLORS: [[u8; 3]; 3] = [[0xf0, 0x5a, 0x5a], [0x6f, 0xcf, 0x5f], [0x5a, 0x9b, 0xff]];
const FILE: &str = "layout.ron";
/// Both are for what is drawn over the view; panels take theirs from the theme.
pub(super) const ACCENT: Color32 = rgb(Lighting::SELECTED);
pub(super) const ERROR: Color32 = Color32::from_rgb(0xff, 0x8a, 0x80);

pub(super) const fn rgb([red, green, blue]: [u8; 3]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

/// Sizes are in points.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Layout {
    pub left: f32,
    pub right: f32,
    pub exceptions: f32,
    pub formulas: f32,
    pub zoom: f32,
    pub is_light: bool,
    /// The scenes last worked on, the latest first.
    pub recent: Vec<PathBuf>,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            left: 236.0,
            right: 324.0,
            exceptions: 108.0,
            formulas: 210.0,
            zoom: 1.0,
            is_light: false,
            recent: Vec::new(),
        }
    }
}

impl Layout {
    /// The usual layout if none is stored, or the stored one is damaged.
    pub fn load(settings: &Path) -> Self {
        let stored: Option<Self> =
            std::fs::read_to_string(settings.join(FILE)).ok().and_then(|text| ron::from_str(&text).ok());
        let is_sane = |layout: &Self| {
            (0.3..=4.0).contains(&layout.zoom)
                && (layout.left + layout.right + layout.exceptions + layout.formulas).is_finite()
        };
        stored.filter(is_sane).unwrap_or_default()
    }

    /// A layout that cannot be stored is not worth interrupting the user for.
    pub fn store(&self, settings: &Path) {
        if let Ok(text) = ron::to_string(self) {
            let _ = std::fs::create_dir_all(settings);
            let _ = crate::formats::write_atomically(&settings.join(FILE), text.as_bytes());
        }
    }

    pub(super) fn background(&self) -> [u8; 3] {
        if self.is_light { [0xd5, 0xdb, 0xe4] } else { Lighting::BACKGROUND }
    }

    pub(super) fn apply(&self, context: &egui::Context) {
        context.set_zoom_factor(self.zoom);
        context.set_theme(if self.is_light { egui::Theme::Light } else { egui::Theme::Dark });
        // A slow frame between press and release must not turn a click into nothing.
        context.options_mut(|options| options.input_options.max_click_duration = 5.0);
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
            let is_dark = visuals.dark_mode;
            let shade = |dark: u32, light: u32| {
                let [_, red, green, blue] = if is_dark { dark } else { light }.to_be_bytes();
                rgb([red, green, blue])
            };
            (visuals.panel_fill, visuals.window_fill) = (shade(0x1c1f24, 0xf4f5f7), shade(0x23272e, 0xfcfcfd));
            (visuals.selection.bg_fill, visuals.selection.stroke.color) =
                (shade(0x2d5c8f, 0xb3d4f7), shade(0xffffff, 0x06264a));
            (visuals.warn_fg_color, visuals.error_fg_color) = (shade(0xffb31a, 0x9a5800), shade(0xff8a80, 0xb3261e));
            visuals.widgets.noninteractive.fg_stroke.color = shade(0xcdcdcd, 0x2b2e33);
            visuals.widgets.inactive.fg_stroke.color = shade(0xe1e1e1, 0x1c1f24);
            visuals.widgets.inactive.weak_bg_fill = shade(0x343942, 0xdfe2e7);
            visuals.hyperlink_color = shade(0x5aaaff, 0x0b5cad);
            // The window blends in linear light, in which the light theme's usual text is too thin.
            visuals.text_options = egui::Visuals::dark().text_options;
            visuals.weak_text_alpha = if is_dark { 0.7 } else { 0.85 };
        });
    }
}
