//! The sweep's table and chart.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use plotters::prelude::*;

const GREY: RGBColor = RGBColor(170, 170, 170);
const ORANGE: RGBColor = RGBColor(230, 120, 0);
const NAVY: RGBColor = RGBColor(0, 90, 180);

pub(crate) struct Point {
    pub(crate) workers: usize,
    pub(crate) ours: Duration,
    pub(crate) theirs: Duration,
}

pub(crate) struct Curve {
    program: &'static str,
    peer: &'static str,
    /// From one worker up.
    pub(crate) points: Vec<Point>,
}

impl Curve {
    pub(crate) fn new(program: &'static str, peer: &'static str) -> Self {
        Self {
            program,
            peer,
            points: Vec::new(),
        }
    }

    /// Both libraries are held against the faster on one worker, so a slow start is no advantage.
    fn speed_up(&self, time: Duration) -> f64 {
        let Point { ours, theirs, .. } = self.points[0];
        ours.min(theirs).div_duration_f64(time)
    }
}

pub(crate) fn table(curves: &[Curve]) -> String {
    let mut table = String::from(
        "| Program | Workers | workspan | Speed-up | Peer | Its speed-up | Ratio |\n\
         |---|--:|--:|--:|--:|--:|--:|\n",
    );
    for curve @ Curve { program, peer, .. } in curves {
        for &Point {
            workers,
            ours,
            theirs,
        } in &curve.points
        {
            let (our_gain, their_gain) = (curve.speed_up(ours), curve.speed_up(theirs));
            let ratio = ours.div_duration_f64(theirs);
            _ = writeln!(
                table,
                "| {program} | {workers} | {ours:.1?} | {our_gain:.2} | {peer} {theirs:.1?} \
                 | {their_gain:.2} | {ratio:.2} |"
            );
        }
    }
    table
}

/// One panel for each program.
pub(crate) fn draw(curves: &[Curve], path: &Path) -> Result<(), Box<dyn Error>> {
    const PANEL: (usize, usize) = (380, 320);
    let (rows, columns) = (curves.len().div_ceil(3), curves.len().min(3));
    let size = ((PANEL.0 * columns) as u32, (PANEL.1 * rows) as u32);
    let page = SVGBackend::new(path, size).into_drawing_area();
    page.fill(&WHITE)?;
    for (curve, panel) in curves.iter().zip(page.split_evenly((rows, columns))) {
        let most = curve.points.last().map_or(1, |it| it.workers);
        let mut chart = ChartBuilder::on(&panel)
            .caption(curve.program, ("sans-serif", 20))
            .margin(12)
            .x_label_area_size(36)
            .y_label_area_size(48)
            .build_cartesian_2d(0..most, 0.0..1.05 * most as f64)?;
        let mut mesh = chart.configure_mesh();
        mesh.light_line_style(TRANSPARENT);
        mesh.x_desc("workers").y_desc("speed-up").draw()?;
        let line = |value: &dyn Fn(&Point) -> f64| {
            Vec::from_iter(curve.points.iter().map(|it| (it.workers, value(it))))
        };
        for (name, colour, points) in [
            ("linear", GREY, line(&|it| it.workers as f64)),
            (curve.peer, ORANGE, line(&|it| curve.speed_up(it.theirs))),
            ("workspan", NAVY, line(&|it| curve.speed_up(it.ours))),
        ] {
            let style = colour.stroke_width(2);
            chart
                .draw_series(LineSeries::new(points, style).point_size(2))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperLeft).draw()?;
    }
    Ok(page.present()?)
}
