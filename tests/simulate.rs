//! `cphfmu simulate`: its rows, its table of inputs, its plot, and the files that it must not harm.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use crate::support::{CPHFMU, Folder, assert_close};

/// A time constant of 1 ms.
const RC: &str = "RC <&> \"stage\"\nV1 in 0 1\nR1 in out 1k\nC1 out 0 1u\n.tran 0.5m 2m uic\n";

/// The columns of a CSV.
pub struct Results(Vec<(String, Vec<f64>)>);

impl Results {
    /// Simulates a netlist, with `table` as its inputs unless that is empty.
    pub fn of(netlist: &str, table: &str, flags: &[&str]) -> Self {
        let folder = Folder::with("c.cir", netlist);
        folder.write("u.csv", table);
        let inputs: &[&str] = if table.is_empty() { &[] } else { &["--inputs", "u.csv"] };
        Self::parse(&folder.cphfmu(&[&["simulate", "c.cir"], inputs, flags].concat()).expect(0, &[]).stdout)
    }

    pub fn parse(csv: &str) -> Self {
        let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
        let column = |k: usize| rows[1..].iter().map(|row| row[k].parse().unwrap()).collect();
        Self(rows[0].iter().enumerate().map(|(k, name)| (name.to_string(), column(k))).collect())
    }

    fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name.as_str()).collect()
    }

    pub fn column(&self, name: &str) -> &[f64] {
        &self.0.iter().find(|column| column.0 == name).expect(name).1
    }

    #[track_caller]
    pub fn assert_follows(&self, name: &str, expected: impl Fn(f64) -> f64, allowed: f64) {
        assert!(self.column(name).len() > 1);
        for (&time, &value) in self.column("time").iter().zip(self.column(name)) {
            assert_close(value, expected(time), allowed);
        }
    }
}

#[test]
fn a_netlist_that_names_no_output_gives_its_node_voltages() {
    let results = Results::of(RC, "", &[]);
    assert_eq!(results.names(), ["time", "node_in", "node_out", "i_V1"]);
    assert_eq!(results.column("time"), [0.0, 0.0005, 0.001, 0.0015, 0.002]);
    results.assert_follows("node_out", |t| 1.0 - (-t / 1e-3).exp(), 1e-12);
    assert_eq!(Results::of(RC, "", &["--output", "i_R1=i(R1)"]).names(), ["time", "i_R1", "i_V1"]);
}

#[test]
fn an_fmu_gives_the_rows_of_its_netlist_and_leaves_nothing_behind() {
    let (folder, scratch) = (Folder::with("rc.cir", RC), Folder::new());
    folder.cphfmu(&["export", "rc.cir"]).expect(0, &[]);
    let mut command = Command::new(CPHFMU);
    folder
        .run(command.args(["simulate", "rc.fmu", "-o", "rc.csv"]).env("TMPDIR", scratch.root()))
        .expect(0, &[]);
    assert_eq!(folder.text("rc.csv"), folder.cphfmu(&["simulate", "rc.cir"]).stdout);
    assert!(scratch.list().is_empty());
    folder.cphfmu(&["simulate", "rc.fmu", "--energy"]).expect(2, &["do not apply to an FMU"]);
}

#[test]
fn the_last_row_is_at_the_stop_time() {
    let times = |stop, step| Results::of(RC, "", &["--stop", stop, "--step", step]).column("time").to_vec();
    assert_eq!(times("0.3", "0.1"), [0.0, 0.1, 0.2, 0.3]);
    assert_eq!(times("25m", "10ms"), [0.0, 0.01, 0.02, 0.025]);
    assert_eq!(times("1", "5"), [0.0, 1.0]);
}

#[test]
fn a_run_without_a_sound_length_is_refused() {
    let folder = Folder::with("rc.cir", RC.replace(".tran", "*"));
    folder.cphfmu(&["simulate", "rc.cir"]).expect(1, &["--stop", ".tran"]);
    folder.cphfmu(&["simulate", "rc.cir", "--stop", "1", "--step", "1f"]).expect(1, &["limit"]);
    for step in ["0", "-1", "nan", "soon"] {
        folder.cphfmu(&["simulate", "rc.cir", "--stop", "1", "--step", step]).expect(2, &["above zero"]);
    }
}

#[test]
fn a_table_is_followed_exactly_between_steps() {
    // A triangle that lies within one step, as the sum of three ramps.
    let results = Results::of(RC, "time [ms];V1\n0,6;0\n0,7;5\n0,8;0\n", &[]);
    let ramp = |t: f64| if t > 0.0 { 5e4 * (t + 1e-3 * (-t / 1e-3).exp_m1()) } else { 0.0 };
    assert_eq!(results.column("time").len(), 5);
    results.assert_follows("node_out", |t| ramp(t - 6e-4) - 2.0 * ramp(t - 7e-4) + ramp(t - 8e-4), 1e-10);
}

#[test]
fn a_table_gives_the_start_and_by_default_the_stop() {
    let results = Results::of(&RC.replace(".tran", "*"), "time,V1\n0,3\n2,3\n", &[]);
    assert_eq!((results.column("time").len(), results.column("time")[1000]), (1001, 2.0));
    results.assert_follows("node_out", |_| 3.0, 1e-12);
}

#[test]
fn a_jump_at_time_zero_is_a_step_from_the_operating_point() {
    let results = Results::of(&RC.replace("uic", ""), "time,V1\n0,2\n0,5\n", &[]);
    results.assert_follows("node_out", |t| 5.0 - 3.0 * (-t / 1e-3).exp(), 1e-12);
}

#[test]
fn no_step_of_a_mean_goes_unreported() {
    let results = Results::of(
        RC,
        "time,V1\n0,0\n0.0002,4\n",
        &["--output", "m=mean(v(in))", "--stop", "0.5m", "--step", "0.5m"],
    );
    assert_eq!(results.column("time"), [0.0, 0.0002, 0.0005]);
    results.assert_follows("m", |t| (1e4 * t).min(4.0), 1e-10);
}

#[test]
fn the_plot_is_xml_with_a_panel_for_each_unit() {
    let folder = Folder::with("rc.cir", RC);
    let outputs = ["--output", "a=v(in)", "--output", "b=v(out)", "--output", "c=2 unit=<b>"];
    folder.cphfmu(&[&["simulate", "rc.cir", "--plot", "rc.svg"], &outputs[..]].concat()).expect(0, &[]);
    let svg = folder.text("rc.svg");
    roxmltree::Document::parse(&svg).unwrap();
    let curves: Vec<_> =
        svg.split("class=\"panel\"").skip(1).map(|g| g.matches("<polyline").count()).collect();
    assert_eq!(curves, [2, 1]);
    assert!(svg.contains("RC &lt;&amp;&gt;") && svg.contains(">&lt;b&gt;<") && svg.contains("time [ms]"));
}

/// The pixels that the shapes of one kind cover in the first panel, as volts on its axis: the lowest and the highest.
fn extents(svg: &str, shape: &str) -> Vec<[f64; 2]> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let panel = document.descendants().find(|node| node.attribute("class") == Some("panel")).unwrap();
    let labels = panel.children().filter(|node| node.attribute("text-anchor") == Some("end"));
    let number = |text: Option<&str>| text.unwrap().parse::<f64>().unwrap();
    let ticks: Vec<_> =
        labels.map(|label| (number(label.attribute("y")) - 4.0, number(label.text()))).collect();
    let ((y0, v0), (y1, v1)) = (ticks[0], ticks[ticks.len() - 1]);
    let extent = |node: roxmltree::Node| {
        let points = node.attribute("points").unwrap().split_whitespace();
        let values = points.map(|point| v0 + (number(point.split(',').nth(1)) - y0) * (v1 - v0) / (y1 - y0));
        values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
    };
    panel.children().filter(|node| node.has_tag_name(shape)).map(extent).collect()
}

/// Its rows fall at one phase of the sine, where it is 2 V.
const RIPPLE: &str = "Ripple\nV1 a 0 SIN(2 3 100k)\nR1 a 0 1\nV2 idle 0 0\n.tran 100u 10m\n";

fn plot(model: &str, outputs: &[&str]) -> String {
    let folder = Folder::with("c.cir", RIPPLE);
    let flags: Vec<&str> = outputs.iter().flat_map(|output| ["--output", output]).collect();
    let mut command = vec!["simulate", model];
    if model == "c.fmu" {
        folder.cphfmu(&[&["export", "c.cir"], &flags[..]].concat()).expect(0, &[]);
    } else {
        command.extend(flags);
    }
    let plotted = folder.cphfmu(&[&command[..], &["--plot", "c.svg"]].concat()).expect(0, &[]);
    assert_eq!((plotted.stdout, plotted.stderr), (folder.cphfmu(&command).stdout, String::new()));
    folder.text("c.svg")
}

#[test]
fn the_plot_shows_what_happens_between_the_rows() {
    for model in ["c.cir", "c.fmu"] {
        let [[low, high]] = extents(&plot(model, &["a=v(a)"]), "polyline")[..] else { panic!() };
        assert_close(low, -1.0, 0.02);
        assert_close(high, 5.0, 0.02);
    }
}

#[test]
fn a_mean_is_a_line_in_the_band_of_its_waveform_and_an_rms_value_has_none() {
    let svg = plot("c.cir", &["m=2*mean(v(a)) unit=V", "rms=sqrt(mean(v(a)*v(a))) unit=V"]);
    let ([band], [rms, mean]) = (&extents(&svg, "polygon")[..], &extents(&svg, "polyline")[..]) else {
        panic!()
    };
    for (drawn, expected) in [(band, [-2.0, 10.0]), (mean, [4.0, 4.0]), (rms, [2.0, 8.5_f64.sqrt()])] {
        assert_close(drawn[0], expected[0], 0.03);
        assert_close(drawn[1], expected[1], 0.03);
    }
}

#[test]
fn a_ripple_that_dwarfs_its_mean_is_cut_off_and_stated() {
    let svg = plot("c.cir", &["m=mean(100*v(a)-198) unit=V"]);
    assert!(svg.contains("The band of m reaches from -2.98e2 to 3.02e2 V"), "{svg}");
    assert!(extents(&svg, "polygon")[0][1] < 3.0);
}

#[test]
fn the_plot_leaves_out_what_is_zero_or_was_not_asked_for() {
    let unnamed = plot("c.cir", &[]);
    assert!(unnamed.contains(">i_V1<") && unnamed.contains(">Always zero: node_idle, i_V2<"));
    assert_eq!(unnamed.matches("<polyline").count(), 2);
    assert!(!plot("c.cir", &["a=v(a)"]).contains("i_V"));
    assert!(plot("c.cir", &["z=v(idle)"]).contains(">z<"));
}

#[test]
fn a_failed_step_names_its_time_and_leaves_earlier_files() {
    let folder = Folder::with("c.cir", "Root\nB1 a 0 I=v(a)*v(a)+time-1\nR1 a 0 1\n.tran 0.1 2\n");
    folder.write("c.csv", "earlier");
    folder.write("c.svg", "earlier");
    folder.cphfmu(&["simulate", "c.cir", "-o", "c.csv", "--plot", "c.svg"]).expect(1, &["1.2", "B1"]);
    assert_eq!([folder.text("c.csv"), folder.text("c.svg")], ["earlier"; 2]);
    assert_eq!(folder.list(), ["c.cir", "c.csv", "c.svg"]);
}

#[test]
fn no_output_replaces_an_input_or_the_other_output() {
    let folder = Folder::with("rc.cir", RC);
    folder.write("u.csv", "time,V1\n0,1\n");
    for flags in
        [&["-o", "./rc.cir"][..], &["-o", "u.csv"], &["--plot", "u.csv"], &["-o", "x", "--plot", "x"]]
    {
        folder
            .cphfmu(&[&["simulate", "rc.cir", "--inputs", "u.csv"], flags].concat())
            .expect(1, &["cannot write"]);
    }
    assert_eq!([folder.text("rc.cir"), folder.text("u.csv")], [RC, "time,V1\n0,1\n"]);
}

#[test]
fn a_closed_pipe_ends_quietly_and_still_gives_the_plot() {
    let folder = Folder::with("rc.cir", RC);
    for flags in [&["--step", "1p"][..], &["--step", "0.1u", "--plot", "rc.svg"]] {
        let mut command = Command::new(CPHFMU);
        command.args(["simulate", "rc.cir"]).args(flags).current_dir(folder.root());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let header = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let ended = child.wait_with_output().unwrap();
        assert_eq!((&header[..5], ended.status.code(), &ended.stderr[..]), ("time,", Some(0), &[][..]));
    }
    assert!(folder.text("rc.svg").ends_with("</svg>\n"));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_earlier_file_and_no_other() {
    // The warning of the floating node comes once the FMU is loaded and the run begins.
    let (folder, scratch) =
        (Folder::with("rc.cir", format!("{RC}C2 out x 1u\nC3 x 0 1u\n").replace("uic", "")), Folder::new());
    folder.cphfmu(&["export", "rc.cir"]).expect(0, &[]);
    folder.write("rc.csv", "earlier");
    let mut command = Command::new(CPHFMU);
    command.args(["simulate", "rc.fmu", "--step", "1n", "-o", "rc.csv"]).current_dir(folder.root());
    let mut child = command.env("TMPDIR", scratch.root()).stderr(Stdio::piped()).spawn().unwrap();
    let warning = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success() && warning.starts_with("warning"));
    assert_eq!((folder.text("rc.csv"), folder.list().len(), scratch.list().len()), ("earlier".into(), 3, 0));
}

#[test]
fn a_warning_about_the_start_is_given_once() {
    let folder = Folder::with("c.cir", "Floating\nV1 a 0 1\nC1 a b 1u\nC2 b 0 1u\n.tran 1m 2m\n");
    let finished = folder.cphfmu(&["simulate", "c.cir"]).expect(0, &["C1"]);
    assert_eq!(finished.stderr.matches("warning").count(), 1);
}

#[test]
fn a_file_that_is_no_fmu_is_refused_by_name() {
    let folder = Folder::with("rc.cir", RC);
    folder.cphfmu(&["export", "rc.cir"]).expect(0, &[]);
    folder.write("cut.fmu", &folder.read("rc.fmu")[..5000]);
    folder.cphfmu(&["simulate", "cut.fmu"]).expect(1, &["cut.fmu", "zip"]);
    folder.cphfmu(&["simulate", "absent.fmu"]).expect(1, &["cannot read absent.fmu"]);
}
