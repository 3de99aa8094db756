//! `cphfmu export`.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueHint;
use clap::builder::NonEmptyStringValueParser;
use fmu_core::name_list;
use fmu_core::variables::Role;

use super::console::{self, Failure};
use super::flags::NetlistFlags;
use crate::modelica::Wrapper;
use crate::output::OutputFile;
use crate::package::{self, Package, Platforms};

/// Write a netlist's FMU, for Co-Simulation and Model Exchange
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A SPICE netlist or an LTspice schematic
    #[arg(value_hint = ValueHint::FilePath)]
    netlist: PathBuf,
    /// The FMU to write [default: the netlist's name with .fmu, in the current folder]
    #[arg(short = 'o', value_name = "FILE.fmu", value_hint = ValueHint::FilePath)]
    fmu: Option<PathBuf>,
    /// Also write a Modelica package with the circuit as a component that has pins and flanges
    #[arg(long, value_name = "FILE.mo", value_hint = ValueHint::FilePath)]
    modelica: Option<PathBuf>,
    /// The model identifier, which names the library and the imported class [default: the netlist's name]
    #[arg(long, value_name = "NAME", value_parser = NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// Show only the ports and the top-level .params, and store no inner name. This is no encryption
    #[arg(long)]
    black_box: bool,
    /// Put in only these of linux64, win64, darwin64, aarch64-linux and aarch64-darwin [default: all that are installed]
    #[arg(long = "platform", value_name = "NAME,...", value_delimiter = ',')]
    platforms: Vec<String>,
    #[command(flatten)]
    flags: NetlistFlags,
}

const EXAMPLES: &str = "\
Examples:
  cphfmu export filter.cir
  cphfmu export filter.cir -o slow.fmu --set C1=47u --output \"vout=v(out)\"
  cphfmu export motor.cir --input \"speed=Vw unit=rad/s\" --output \"torque=mean(k*i(La)) unit=N.m\"

An option can also stand in the netlist as a comment:  *@fmu output vout = v(out)";

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let platforms = match &arguments.platforms[..] {
        [] => Platforms::usual(),
        names => Platforms::named(names)?,
    };
    let netlist = arguments.flags.read(&arguments.netlist)?;
    let name = arguments.netlist.file_stem().unwrap_or_default().to_string_lossy();
    let path = arguments.fmu.clone().unwrap_or_else(|| format!("{name}.fmu").into());
    let file = OutputFile::new(&path, &netlist.files)?;
    let beside_fmu = netlist.modelica.as_ref().map(|name| path.with_file_name(name));
    let wrapper_path = arguments.modelica.clone().or(beside_fmu);
    let needed = [&netlist.files[..], std::slice::from_ref(&path)].concat();
    let wrapper_file = wrapper_path.as_ref().map(|path| OutputFile::new(path, &needed)).transpose()?;
    let mut declared = netlist.declared;
    declared.name = arguments.name.clone().or(declared.name);
    declared.black_box |= arguments.black_box;
    let package = package::build_as_declared(&netlist.circuit, &name, &declared, platforms)?;
    package.warnings.iter().chain(&package.exchange_warnings).for_each(console::warn);
    if path.extension().is_none_or(|extension| extension != "fmu") {
        console::warn(format_args!(
            "hosts expect the extension .fmu, which {} does not have",
            path.display()
        ));
    }
    let wrapper = wrapper_path.as_ref().map(|path| wrap(path, &package)).transpose()?;
    file.write(&package.bytes)?;
    summarise(&path, &package);
    if let Some(((path, file), wrapper)) = wrapper_path.zip(wrapper_file).zip(wrapper) {
        write_wrapper(&path, &file, &wrapper, &needed)?;
    }
    Ok(())
}

fn wrap<'a>(path: &Path, package: &'a Package) -> Result<Wrapper<'a>, Failure> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let wrapper = Wrapper::new(&stem, package)?;
    if wrapper.name() != stem {
        console::warn(format_args!(
            "Modelica tools expect this package in a file named {}.mo",
            wrapper.name()
        ));
    }
    Ok(wrapper)
}

/// The package comes last. It names its circuit's GUID, so it refuses a folder that another export has half written.
fn write_wrapper(
    path: &Path,
    file: &OutputFile,
    wrapper: &Wrapper,
    needed: &[PathBuf],
) -> Result<(), Failure> {
    let mut written = path.display().to_string();
    // Nothing lies beside a pipe or a device.
    if !fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        let folder = path.with_file_name(wrapper.folder());
        for resource in wrapper.files() {
            let path = folder.join(&*resource.path);
            let parent = path.parent().unwrap_or(&folder);
            fs::create_dir_all(parent)
                .map_err(|error| format!("cannot write {}: {error}", parent.display()))?;
            OutputFile::new(&path, needed)?.write(&resource.bytes)?;
        }
        written = format!("{written} and {}", folder.display());
    }
    file.write(wrapper.to_string().as_bytes())?;
    console::say(format_args!("wrote {written} with\n  {}", wrapper.equations().join("\n  ")));
    Ok(())
}

fn summarise(path: &Path, package: &Package) {
    let names = |belongs: fn(Role) -> bool| {
        let list = name_list(package.variables.iter().filter(|v| belongs(v.role)).map(|v| &v.name));
        if list.is_empty() { "none".into() } else { list }
    };
    console::say(format_args!(
        "wrote {} for {}\n  inputs:  {}\n  outputs: {}",
        path.display(),
        package.platforms.folders().join(", "),
        names(|role| matches!(role, Role::Input(_))),
        names(|role| matches!(role, Role::Output(_))),
    ));
}
