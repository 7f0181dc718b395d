//! Figures. Plotters draws the charts on an SVG canvas, from which resvg renders the PNG.
//!
//! Lengths are CSS pixels. Text is drawn as outlines, so that no file depends on a system's fonts.

mod axis;
mod backend;
mod canvas;
mod chart;
mod figure;
mod font;
mod panel;
pub mod style;

use std::thread::{self, ScopedJoinHandle};

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Options, Tree};

pub use axis::{Axis, Tick, ValueRange, extent};
pub use canvas::{Canvas, Position, Rect};
pub use figure::Figure;
pub use font::{Anchor, Font};
pub use panel::Panel;

use super::files::Bundle;

/// PNG pixels for each CSS pixel: about 220 dpi across a page of two columns.
const PNG_SCALE: f32 = 2.0;

struct NamedFigure {
    /// Of its files.
    stem: String,
    figure: Figure,
}

/// The figures of a command, before they are saved.
#[derive(Default)]
pub struct Figures(Vec<NamedFigure>);

impl Figures {
    /// Adds the pages of one figure, if it has any, as `stem`, `stem-2` and so on.
    pub fn add(&mut self, stem: &str, pages: impl IntoIterator<Item = Figure>) {
        for (page, figure) in (1..).zip(pages) {
            let stem = if page == 1 { stem.into() } else { format!("{stem}-{page}") };
            self.0.push(NamedFigure { stem, figure });
        }
    }

    /// Saves each as SVG and PNG, with `footer` under it to say what it is about.
    pub fn save(self, bundle: &mut Bundle, footer: &str) -> Plots {
        let finish = |NamedFigure { stem, figure }| SavedPlot { stem, svg: figure.finish(footer) };
        let plots: Vec<SavedPlot> = self.0.into_iter().map(finish).collect();
        thread::scope(|scope| {
            let renders: Vec<ScopedJoinHandle<Vec<u8>>> =
                plots.iter().map(|plot| scope.spawn(|| png(&plot.svg))).collect();
            for (SavedPlot { stem, svg }, render) in plots.iter().zip(renders) {
                bundle.add(format!("{stem}.svg"), svg.as_str());
                bundle.add(format!("{stem}.png"), render.join().expect("a figure renders"));
            }
        });
        Plots(plots)
    }
}

/// A figure that has been saved.
pub struct SavedPlot {
    pub stem: String,
    pub svg: String,
}

pub struct Plots(Vec<SavedPlot>);

impl Plots {
    /// All that were added as `stem`.
    pub fn pages(&self, stem: &str) -> impl Iterator<Item = &SavedPlot> {
        self.0.iter().filter(move |plot| plot.stem.split('-').next() == Some(stem))
    }
}

fn render(svg: &str) -> Pixmap {
    let tree: Tree = Tree::from_str(svg, &Options::default()).expect("the canvas writes valid SVG");
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|length| (length * PNG_SCALE) as u32);
    let mut pixmap = Pixmap::new(width, height).expect("a figure is not empty");
    resvg::render(&tree, Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixmap.as_mut());
    pixmap
}

fn png(svg: &str) -> Vec<u8> {
    render(svg).encode_png().expect("memory takes every write")
}

#[cfg(test)]
mod tests {
    use super::style::{BLUE, Colour, ORANGE, Style};
    use super::*;

    #[test]
    fn data_and_rasters_land_where_the_axes_say_whatever_the_names() {
        let mut figure = Figure::new();
        let slot = figure.row::<1>(200.0)[0];
        let x = Axis::linear("]]><&\"\u{1}字", "", 0.0, 4.0);
        let y = Axis::log("", "V", [1e-6, 1.0]);
        let mut panel = figure.panel(slot, "</svg>", x, y);
        let frame = panel.frame;
        panel.canvas().raster(frame, 1, &[ORANGE]);
        panel.series("", Style::line(BLUE), [(1.0, 1e-3), (3.0, 1e-3), (f64::NAN, 0.0)]);
        drop(panel);
        let svg = figure.finish("");
        let colour = |down: f64| {
            let x = frame.x + frame.width / 2.0;
            let y = frame.y + frame.height * down;
            let pixel = render(&svg).pixel((2.0 * x) as u32, (2.0 * y) as u32).unwrap();
            Colour([pixel.red(), pixel.green(), pixel.blue()])
        };
        assert_eq!([colour(0.5), colour(0.3)], [BLUE, ORANGE]);
        assert!(!svg.contains("<text") && !svg.contains("NaN"));
    }
}
