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

pub use axis::{Axis, extent};
pub use canvas::{Canvas, Position, Rect};
pub use figure::Figure;
pub use font::{Anchor, Font};
pub use panel::Panel;

use super::files::Bundle;

/// PNG pixels for each CSS pixel: about 220 dpi across a page of two columns.
const PNG_SCALE: f32 = 2.0;

/// The figures of a command, by file stem.
pub struct Plots(Vec<(String, String)>);

impl Plots {
    /// Adds each figure as SVG and PNG, with `footer` under it to say what it is about.
    pub fn add<S: Into<String>>(
        bundle: &mut Bundle,
        footer: &str,
        figures: impl IntoIterator<Item = (S, Figure)>,
    ) -> Plots {
        let finished =
            figures.into_iter().map(|(stem, figure)| (stem.into(), figure.finish(footer)));
        let plots: Vec<(String, String)> = finished.collect();
        thread::scope(|scope| {
            let renders: Vec<ScopedJoinHandle<Vec<u8>>> =
                plots.iter().map(|(_, svg)| scope.spawn(|| png(svg))).collect();
            for ((stem, svg), render) in plots.iter().zip(renders) {
                bundle.add(format!("{stem}.svg"), svg.as_str());
                bundle.add(format!("{stem}.png"), render.join().expect("a figure renders"));
            }
        });
        Plots(plots)
    }

    /// The stem and SVG of `stem`, and of its further pages `stem-2` and so on.
    pub fn pages(&self, stem: &str) -> impl Iterator<Item = &(String, String)> {
        self.0.iter().filter(move |plot| plot.0.split('-').next() == Some(stem))
    }
}

/// Names the pages of a figure.
pub fn paginated(stem: &str, pages: Vec<Figure>) -> Vec<(String, Figure)> {
    let name = |page: usize| if page == 1 { stem.into() } else { format!("{stem}-{page}") };
    (1..).map(name).zip(pages).collect()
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
    use super::style::{BLUE, ORANGE, Style};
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
            [pixel.red(), pixel.green(), pixel.blue()]
        };
        assert_eq!([colour(0.5), colour(0.3)], [BLUE.0, ORANGE.0]);
        assert!(!svg.contains("<text") && !svg.contains("NaN"));
    }
}
