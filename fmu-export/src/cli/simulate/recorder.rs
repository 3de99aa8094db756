//! Where the rows of `cphfmu simulate` go: the CSV, the plot and the progress bar.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::columns::{Column, Kind};
use crate::cli::console::Failure;
use crate::host::csv;
use crate::host::plot::{Curve, Plot};
use crate::host::run::Grid;
use crate::output::{Draft, OutputFile};

pub struct Destinations {
    csv: Option<OutputFile>,
    plot: Option<OutputFile>,
}

impl Destinations {
    pub fn new(csv: Option<&Path>, plot: Option<&Path>, mut inputs: Vec<PathBuf>) -> Result<Self, Failure> {
        let csv_file = csv.filter(|path| *path != Path::new("-")).map(|path| OutputFile::new(path, &inputs));
        inputs.extend(csv.map(Path::to_owned));
        let plot = plot.map(|path| OutputFile::new(path, &inputs));
        Ok(Self { csv: csv_file.transpose()?, plot: plot.transpose()? })
    }
}

/// No file changes before [`Self::finish`].
pub struct Recorder<'a> {
    sink: Sink<'a>,
    plot: Option<(Plot, &'a OutputFile)>,
    progress: Option<Progress>,
}

enum Sink<'a> {
    File(Draft<'a>, &'a OutputFile),
    Standard(BufWriter<StdoutLock<'static>>),
    Nowhere,
}

impl<'a> Recorder<'a> {
    pub fn new(to: &'a Destinations, title: &str, columns: &[Column], grid: Grid) -> Result<Self, Failure> {
        let on_screen = to.csv.is_none() && io::stdout().is_terminal();
        let sink = match &to.csv {
            Some(file) => Sink::File(file.draft()?, file),
            // Whoever asks for a picture does not want the numbers to scroll past.
            None if on_screen && to.plot.is_some() => Sink::Nowhere,
            None => Sink::Standard(BufWriter::new(io::stdout().lock())),
        };
        let has_bar = io::stderr().is_terminal() && (!on_screen || to.plot.is_some());
        let mut recorder = Self {
            sink,
            plot: to.plot.as_ref().map(|file| (empty_plot(title, columns, grid), file)),
            progress: has_bar.then(|| Progress { grid, began: Instant::now(), bar: None }),
        };
        recorder.write(|out| {
            csv::write_header(out, columns.iter().map(|column| column.variable.name.as_str()))
        })?;
        Ok(recorder)
    }

    pub fn record(&mut self, time: f64, values: &[f64]) -> Result<(), Failure> {
        if let Some((plot, _)) = &mut self.plot {
            plot.record_row(time, values);
        }
        if let Some(progress) = &mut self.progress {
            progress.reach(time);
        }
        self.write(|out| csv::write_row(out, time, values))
    }

    pub fn plot(&mut self) -> Option<&mut Plot> {
        self.plot.as_mut().map(|(plot, _)| plot)
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        self.write(|out| out.flush())?;
        if let Sink::File(draft, _) = self.sink {
            draft.commit()?;
        }
        if let Some((plot, file)) = self.plot {
            file.write(plot.to_string().as_bytes())?;
        }
        Ok(())
    }

    fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let written = match &mut self.sink {
            Sink::File(draft, file) => write(draft).map_err(|error| file.error(error).into()),
            Sink::Standard(out) => write(out).map_err(Failure::printing),
            Sink::Nowhere => Ok(()),
        };
        if matches!(written, Err(Failure::ClosedPipe)) && self.plot.is_some() {
            self.sink = Sink::Nowhere;
            return Ok(());
        }
        written
    }
}

fn empty_plot(title: &str, columns: &[Column], grid: Grid) -> Plot {
    let span = (grid.start, grid.stop);
    let drawn = columns.iter().enumerate().filter(|(_, column)| column.is_drawn);
    let curves = drawn.map(|(k, column)| Curve::new(column.variable, k, column.kind == Kind::Mean, span));
    Plot::new(title, curves.collect(), span)
}

/// A bar that appears only once the run has turned out to be long.
struct Progress {
    grid: Grid,
    began: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    const PATIENCE: Duration = Duration::from_millis(700);
    const LENGTH: u64 = 10_000;

    fn reach(&mut self, time: f64) {
        let done =
            ((time - self.grid.start) / (self.grid.stop - self.grid.start) * Self::LENGTH as f64) as u64;
        match &self.bar {
            Some(bar) if bar.position() != done => bar.set_position(done),
            None if self.began.elapsed() > Self::PATIENCE => {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left");
                let bar =
                    ProgressBar::new(Self::LENGTH).with_position(done).with_finish(ProgressFinish::AndClear);
                bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
                bar.reset_eta();
                self.bar = Some(bar);
            }
            _ => {}
        }
    }
}
