//! The `export` command, and what it leaves on the disk.

use std::io::{Cursor, Read};
use std::process::Command;

use crate::support::circuits::{CHOPPER, RC};
use crate::support::{CPHFMU, Fmu, Folder};

const EARLIER: &[u8] = b"the earlier file";

#[test]
fn it_says_what_it_wrote_on_standard_error() {
    let folder = Folder::with("low pass.cir", RC);
    let run =
        folder.cphfmu(&["export", "low pass.cir"]).expect(0, &["low pass.fmu", "64", "V1", "i_V1", "out"]);
    assert_eq!(run.stdout, "");
    assert_eq!(folder.list(), ["low pass.cir", "low pass.fmu"]);
}

#[test]
fn another_extension_gets_a_warning() {
    let folder = Folder::with("rc.cir", RC);
    folder.cphfmu(&["export", "rc.cir", "-o", "rc.zip"]).expect(0, &["warning", "extension .fmu"]);
    assert_eq!(folder.list(), ["rc.cir", "rc.zip"]);
}

#[test]
fn an_interface_that_cannot_start_is_not_declared() {
    // At a picoampere, the diode's law for Model Exchange gives a higher voltage than the true one.
    let netlist = "Leak\nI1 0 a 1p\nL1 a b 1m\nD1 b 0 plain\n.model plain D\nB1 c 0 V=ln(0.2-v(b))\nR1 c d 1\nC1 d 0 1\n";
    let fmu = Fmu::export(netlist, &[]);
    assert!(fmu.messages.contains("only under Co-Simulation"), "{}", fmu.messages);
    assert!(!fmu.xml.contains("<ModelExchange") && !fmu.xml.contains("reinit"));
    fmu.cosimulation().step(1.0);
}

#[test]
fn the_same_netlist_gives_the_same_bytes_wherever_it_is() {
    let [first, second] = [(); 2].map(|()| Folder::with("model.cir", CHOPPER));
    first.cphfmu(&["export", "model.cir"]).expect(0, &[]);
    second.cphfmu(&["export", second.path("model.cir").to_str().unwrap(), "-o", "other.fmu"]).expect(0, &[]);
    assert!(first.read("model.fmu") == second.read("other.fmu"));
}

#[test]
fn the_archive_is_plain_and_holds_no_path_of_this_machine() {
    let fmu = Fmu::export(CHOPPER, &[]);
    let bytes = fmu.folder.read("model.fmu");
    // The version needed to extract each entry, and the record that only Zip64 has.
    let mut zip = zip::ZipArchive::new(Cursor::new(&bytes)).unwrap();
    assert!(!bytes[bytes.len() - 100..].windows(4).any(|record| record == b"PK\x06\x07"));
    let workspace = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let private = [workspace, fmu.folder.root(), &std::env::home_dir().unwrap().join(".")];
    for k in 0..zip.len() {
        let (mut entry, mut content) = (zip.by_index(k).unwrap(), Vec::new());
        assert!(bytes[entry.header_start() as usize + 4] <= 20 && !entry.name_raw().contains(&b'\\'));
        entry.read_to_end(&mut content).unwrap();
        let content = String::from_utf8_lossy(&content);
        for path in private {
            assert!(!content.contains(path.to_str().unwrap()), "{path:?} is in entry {k}");
        }
    }
    let licences = fmu.folder.text("documentation/licenses/license.txt");
    for name in ["cphfmu\n", "nalgebra-", "serde_json-", "Permission is hereby granted", "Apache License"] {
        assert!(licences.contains(name), "{name}");
    }
    assert!(!licences.contains("serde_derive"), "it is not linked in");
    // The standard library's own crates leave their folders in the messages of their panics.
    let library = std::fs::read_dir(fmu.folder.path("binaries")).unwrap().next().unwrap().unwrap().path();
    let library = std::fs::read(std::fs::read_dir(library).unwrap().next().unwrap().unwrap().path()).unwrap();
    let library = String::from_utf8_lossy(&library);
    let inner =
        library.split("/rust/deps/").skip(1).filter_map(|path| path.split('/').next()?.rsplit_once('-'));
    for name in inner.map(|(name, _version)| name).chain(["gimli", "hashbrown"]) {
        assert!(licences.contains(&format!("\n{name} ")), "{name}");
    }
}

#[test]
fn a_platform_that_is_not_installed_is_refused_with_those_that_are() {
    let folder = Folder::with("rc.cir", RC);
    let refused =
        folder.cphfmu(&["export", "rc.cir", "--platform", "vax"]).expect(1, &["'vax'", "only for "]);
    let installed = refused.stderr.split("only for ").nth(1).unwrap().split([',', ';']).next().unwrap();
    folder.cphfmu(&["export", "rc.cir", "--platform", installed]).expect(0, &[&format!("for {installed}")]);
}

#[test]
fn a_refused_netlist_leaves_the_earlier_file() {
    let refused = [
        ("Unreadable\nR1 a 0 {nothing}\nV1 a 0 1\n", &["nothing"][..]),
        ("Unsolvable\nV1 a 0 1\nV2 a 0 2\nR1 a 0 1\n", &["V1", "V2"]),
        ("No value\nV1 a 0 0\nR1 a 0 1\n*@fmu output angle = acos(v(a)+2)\n", &["angle"]),
    ];
    for (netlist, names) in refused {
        let folder = Folder::with("model.cir", netlist);
        folder.write("model.fmu", EARLIER);
        folder.cphfmu(&["export", "model.cir"]).expect(1, names);
        assert_eq!(folder.read("model.fmu"), EARLIER);
        assert_eq!(folder.list(), ["model.cir", "model.fmu"]);
    }
}

#[test]
fn it_never_writes_over_what_it_read() {
    let folder = Folder::with("model.cir", format!("{RC}.include parts.inc\n"));
    folder.write("parts.inc", "R2 out 0 1meg\n");
    std::fs::create_dir(folder.path("sub")).unwrap();
    let mut targets = vec!["model.cir", "./sub/../model.cir", "parts.inc"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("model.cir", folder.path("link.fmu")).unwrap();
        targets.push("link.fmu");
    }
    targets.extend(["sub", "missing/model.fmu"]);
    for target in targets {
        folder.cphfmu(&["export", "model.cir", "-o", target]).expect(1, &["cannot write", target]);
    }
    assert!(folder.text("model.cir").starts_with(RC) && folder.text("parts.inc").starts_with("R2"));
}

/// A limit on the size of files fails a write half way, as a full disk does. Its signal, unless that is ignored,
/// ends the process there, as an interrupt does.
#[cfg(unix)]
#[test]
fn a_full_disk_or_an_interrupt_leaves_the_earlier_file() {
    let folder = Folder::with("model.cir", RC);
    folder.write("model.fmu", EARLIER);
    let export = |first: &str| {
        let script = format!("{first}; ulimit -c 0; ulimit -f 50; exec \"$0\" export model.cir");
        folder.run(Command::new("sh").args(["-c", &script, CPHFMU]))
    };
    export("trap '' XFSZ").expect(1, &["cannot write model.fmu"]);
    assert_eq!(folder.list(), ["model.cir", "model.fmu"]);
    assert_eq!(folder.read("model.fmu"), EARLIER);
    assert_eq!(export("true").status, None);
    assert_eq!(folder.read("model.fmu"), EARLIER);
}

#[cfg(unix)]
#[test]
fn a_link_and_its_permissions_stay() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with("model.cir", RC);
    folder.write("real.fmu", EARLIER);
    std::fs::set_permissions(folder.path("real.fmu"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.fmu", folder.path("model.fmu")).unwrap();
    folder.cphfmu(&["export", "model.cir"]).expect(0, &[]);
    assert!(folder.path("model.fmu").is_symlink() && folder.read("real.fmu").starts_with(b"PK"));
    assert_eq!(folder.path("real.fmu").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = Folder::with("model.cir", RC);
    let closed = || std::io::pipe().unwrap().1;
    folder.run(Command::new(CPHFMU).args(["export", "model.cir"]).stderr(closed())).expect(0, &[]);
    assert!(folder.read("model.fmu").starts_with(b"PK"));
    let run = folder.run(Command::new(CPHFMU).args(["completions", "bash"]).stdout(closed())).expect(0, &[]);
    assert_eq!(run.stderr, "");
}

#[test]
fn wrong_usage_has_status_two() {
    let folder = Folder::with("model.cir", RC);
    folder.cphfmu(&[]).expect(2, &["Usage"]);
    folder.cphfmu(&["export"]).expect(2, &["NETLIST"]);
    folder.cphfmu(&["export", "model.cir", "--inputt", "V1"]).expect(2, &["--input"]);
    folder.cphfmu(&["export", "model.cir", "--tolerance", "tight"]).expect(2, &["between 0 and 1"]);
    folder.cphfmu(&["export", "absent.cir"]).expect(1, &["absent.cir"]);
    assert_eq!(folder.list(), ["model.cir"]);
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let folder = Folder::new();
    for arguments in [&["--help"][..], &["export", "--help"]] {
        assert!(folder.cphfmu(arguments).expect(0, &[]).stdout.contains("Examples:\n  cphfmu export"));
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.cphfmu(&["completions", shell]).expect(0, &[]).stdout.contains("tolerance"));
    }
}
