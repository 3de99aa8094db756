//! Results as an SVG picture: one panel for each unit, over one time axis.

mod axis;
mod curve;
mod trace;

use std::fmt::{self, Display, Formatter};

use axis::Axis;
pub use curve::Curve;
pub use trace::SLOTS;
use trace::{Point, Range, Trace};

const LEFT: f64 = 84.0;
const TOP: f64 = 44.0;
const WIDTH: f64 = SLOTS as f64;
const HEIGHT: f64 = 170.0;
const GAP: f64 = 16.0;
const LEGEND_LINE: f64 = 15.0;
const LONGEST_NAME: usize = 40;

/// One for each curve of a panel. The first six stay apart for colour-blind readers.
const COLOURS: [&str; 10] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#7b3294", "#8c6d31",
    "#999999",
];

/// `Display` gives the SVG.
pub struct Plot {
    title: String,
    span: (f64, f64),
    curves: Vec<Curve>,
}

/// The curves of one unit.
struct Panel<'a>(Vec<&'a Curve>);

impl Plot {
    pub fn new(title: &str, curves: Vec<Curve>, span: (f64, f64)) -> Self {
        Self { title: title.to_owned(), span, curves }
    }

    pub fn record_row(&mut self, time: f64, values: &[f64]) {
        for curve in &mut self.curves {
            curve.line.push((time, values[curve.column]));
        }
    }

    /// Adds the value that a curve has between two rows. That of a mean is the value of what it averages.
    pub fn record_sample(&mut self, curve: usize, point: Point) {
        let curve = &mut self.curves[curve];
        curve.ripple.as_mut().unwrap_or(&mut curve.line).push(point);
    }

    /// The panels, and the names of the curves that are left out for being zero. Where all are zero, all are drawn.
    fn arrange(&self) -> (Vec<Panel<'_>>, Vec<&str>) {
        let (mut zero, mut drawn): (Vec<_>, Vec<_>) = self.curves.iter().partition(|curve| curve.is_zero());
        if drawn.is_empty() {
            drawn = std::mem::take(&mut zero);
        }
        let mut panels = Vec::<Panel>::new();
        for curve in drawn {
            match panels.iter_mut().find(|panel| panel.0[0].unit == curve.unit) {
                Some(panel) => panel.0.push(curve),
                None => panels.push(Panel(vec![curve])),
            }
        }
        (panels, zero.into_iter().map(|curve| curve.name.as_str()).collect())
    }
}

impl Display for Plot {
    fn fmt(&self, svg: &mut Formatter) -> fmt::Result {
        let (panels, zero) = self.arrange();
        let notes = notes(&panels, &zero);
        let bottom = TOP + panels.len() as f64 * (HEIGHT + GAP) - GAP;
        // The legend gets the room that its longest name needs.
        let names = panels.iter().flat_map(Panel::curves).map(|curve| curve.name.chars().count());
        let width = LEFT + WIDTH + 50.0 + 7.5 * names.max().unwrap_or(0).clamp(8, LONGEST_NAME) as f64;
        let height = bottom + 48.0 + notes.len() as f64 * LEGEND_LINE;
        let time = Axis::exact(self.span.0, self.span.1, 10.0, "s");
        write!(svg, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
        writeln!(svg, r#"viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">"#)?;
        writeln!(svg, r#"<title>{}</title>"#, text(&self.title, usize::MAX))?;
        writeln!(svg, r#"<rect width="100%" height="100%" fill="white"/>"#)?;
        writeln!(svg, r#"<text x="{LEFT}" y="27" font-size="15">{}</text>"#, text(&self.title, 95))?;
        for (k, panel) in panels.iter().enumerate() {
            let top = TOP + k as f64 * (HEIGHT + GAP);
            writeln!(svg, r#"<g class="panel" transform="translate({LEFT} {top})">"#)?;
            panel.draw(svg, &time)?;
            writeln!(svg, "</g>")?;
        }
        for (k, note) in notes.iter().enumerate() {
            let y = bottom + 54.0 + k as f64 * LEGEND_LINE;
            writeln!(svg, r#"<text x="{LEFT}" y="{y}" fill="gray">{}</text>"#, text(note, 120))?;
        }
        writeln!(svg, r#"<g transform="translate({LEFT} {bottom})" text-anchor="middle">"#)?;
        for (fraction, label) in time.ticks() {
            writeln!(svg, r#"<text x="{:.1}" y="17">{label}</text>"#, fraction * WIDTH)?;
        }
        writeln!(svg, "<text x=\"{}\" y=\"37\">time [{}]</text>\n</g>\n</svg>", WIDTH / 2.0, time.title)
    }
}

/// The lines below the time axis.
fn notes(panels: &[Panel], zero: &[&str]) -> Vec<String> {
    let curves = || panels.iter().flat_map(Panel::curves);
    let mut notes = Vec::new();
    if curves().any(|curve| curve.ripple.is_some()) {
        notes.push("A mean is drawn as a line, and the waveform that it averages as a pale band.".into());
    }
    notes.extend(curves().filter_map(|curve| {
        let Range { low, high } = curve.cut_ripple()?;
        Some(format!("The band of {} reaches from {low:.2e} to {high:.2e} {}", curve.name, curve.unit))
    }));
    if !zero.is_empty() {
        notes.push(format!("Always zero: {}", zero.join(", ")));
    }
    notes
}

impl Panel<'_> {
    /// Those that there is a colour for.
    fn curves(&self) -> impl DoubleEndedIterator<Item = &Curve> + ExactSizeIterator {
        self.0.iter().copied().take(COLOURS.len())
    }

    fn draw(&self, svg: &mut Formatter, time: &Axis) -> fmt::Result {
        let Range { low, high } = self.curves().map(Curve::range).fold(Range::EMPTY, Range::union);
        let axis = Axis::around(low, high, &self.0[0].unit);
        draw_frame(svg, time, &axis)?;
        let points = |trace: &Trace| -> String {
            let place = |(t, value)| (time.fraction(t) * WIDTH, (1.0 - axis.fraction(value)) * HEIGHT);
            trace.outline().map(place).map(|(x, y)| format!("{x:.1},{y:.1} ")).collect()
        };
        // The first curves belong on top, and the bands beneath all lines.
        for (curve, colour) in self.curves().zip(COLOURS).rev() {
            if let Some(ripple) = &curve.ripple {
                write!(svg, r#"<polygon fill="{colour}" stroke="{colour}" stroke-linejoin="round" "#)?;
                writeln!(svg, r#"opacity="0.35" points="{}"/>"#, points(ripple))?;
            }
        }
        for (curve, colour) in self.curves().zip(COLOURS).rev() {
            write!(svg, r#"<polyline fill="{colour}" fill-opacity="0.45" stroke="{colour}" "#)?;
            writeln!(
                svg,
                r#"stroke-width="1.2" stroke-linejoin="round" points="{}"/>"#,
                points(&curve.line)
            )?;
        }
        self.draw_legend(svg)
    }

    fn draw_legend(&self, svg: &mut Formatter) -> fmt::Result {
        let (x, mut y) = (WIDTH + 12.0, 12.0);
        for (curve, colour) in self.curves().zip(COLOURS) {
            writeln!(svg, r#"<path d="M{x} {}h18" stroke="{colour}" stroke-width="2.5"/>"#, y - 4.0)?;
            writeln!(svg, r#"<text x="{}" y="{y}">{}</text>"#, x + 24.0, text(&curve.name, LONGEST_NAME))?;
            y += LEGEND_LINE;
        }
        match self.0.len() - self.curves().len() {
            0 => Ok(()),
            more => writeln!(svg, r#"<text x="{x}" y="{y}" fill="gray">{more} not drawn</text>"#),
        }
    }
}

fn draw_frame(svg: &mut Formatter, time: &Axis, axis: &Axis) -> fmt::Result {
    let mut grid: String =
        time.ticks().iter().map(|tick| format!("M{:.1} 0v{HEIGHT}", tick.0 * WIDTH)).collect();
    for (fraction, label) in axis.ticks() {
        let y = (1.0 - fraction) * HEIGHT;
        grid += &format!("M0 {y:.1}h{WIDTH}");
        writeln!(svg, r#"<text x="-6" y="{:.1}" text-anchor="end">{label}</text>"#, y + 4.0)?;
    }
    writeln!(svg, r##"<path d="{grid}" stroke="#e4e4e4"/>"##)?;
    writeln!(svg, r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="gray"/>"#)?;
    write!(svg, r#"<text transform="translate({} {}) rotate(-90)" "#, 16.0 - LEFT, HEIGHT / 2.0)?;
    writeln!(svg, r#"text-anchor="middle">{}</text>"#, text(&axis.title, 24))
}

/// At most `longest` characters, as XML text.
fn text(raw: &str, longest: usize) -> String {
    let legal = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let mut shown: String = raw.chars().take(longest).map(legal).collect();
    if raw.chars().count() > longest {
        shown.push('\u{2026}');
    }
    quick_xml::escape::escape(shown).into_owned()
}
