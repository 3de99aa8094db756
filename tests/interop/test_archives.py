"""The release archives, unpacked as a user would, with Wine for Windows and qemu for ARM Linux.

Nothing here can run macOS, so its binaries are only taken apart.
"""

import hashlib
import json
import os
import re
import shutil
import struct
import subprocess
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from modelica_tool import check_the_master

from models import FOLDER, cosimulate, every_model

pytestmark = pytest.mark.slow

ROOT = FOLDER.parent
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
PLATFORMS = ("linux-x86_64", "windows-x86_64", "linux-aarch64", "macos-aarch64", "macos-x86_64")
FOLDERS = {"linux64", "win64", "darwin64", "aarch64-linux", "aarch64-darwin"}
QEMU = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]


@pytest.fixture(scope="module")
def unpacked(archives, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked archives")
    for name in PLATFORMS:
        (archive,) = archives.glob(f"cphfmu-{VERSION}-{name}.*")
        shutil.unpack_archive(archive, folder)
    return {name.removesuffix("-x86_64"): folder / f"cphfmu-{VERSION}-{name}" for name in PLATFORMS}


@pytest.fixture(scope="module")
def exported(unpacked, tmp_path_factory):
    """Gives the run in FMPy of a model that the archive for x86-64 Linux has exported."""
    folder = tmp_path_factory.mktemp("exported")

    def run(name):
        file, netlist = folder / f"{name}.fmu", next(unpacked["linux"].rglob(f"{name}.cir"))
        if not file.exists():
            subprocess.run([unpacked["linux"] / "cphfmu", "export", netlist, "-o", file], check=True)
        return cosimulate(file)

    return run


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """Runs a Windows program in a new Wine prefix, and returns what it prints."""
    prefix = tmp_path_factory.mktemp("wine")
    settings = {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "mscoree,mshtml="}
    environment = os.environ | settings

    def run(*command):
        # Wine's services would hold a pipe open after the program has ended.
        with (prefix / "output.txt").open("w") as output:
            subprocess.run(["wine", *command], env=environment, stdout=output, check=True, timeout=600)
        return (prefix / "output.txt").read_text()

    run("wineboot")
    # Windows 10 has this library, which Rust's own needs, and Wine 8 does not.
    if not (library := prefix / "drive_c/windows/system32/bcryptprimitives.dll").exists():
        source = Path(__file__).with_name("bcryptprimitives.c")
        subprocess.run(["x86_64-w64-mingw32-gcc", "-shared", source, "-o", library, "-ladvapi32"], check=True)
    yield run
    subprocess.run(["wineserver", "--wait"], env=environment, check=True)


@every_model
def test_fmu_from_linux_gives_the_same_values_under_wine(name, exported, wine, windows_c_host):
    run = exported(name)
    folder = run.file.with_suffix("")
    (library,) = (folder / "binaries" / "win64").iterdir()
    output = wine(windows_c_host, *run.host_arguments(on_windows(library), f"file:///Z:{folder}/resources"))
    rows = np.reshape(json.loads(output)["samples"], (-1, len(run.names)))
    assert run.error([run.values[0], *rows]) <= 1e-9


@every_model
def test_fmu_gives_the_same_values_on_arm(name, exported, arm_c_host):
    run = exported(name)
    folder = run.file.with_suffix("")
    (library,) = (folder / "binaries" / "aarch64-linux").iterdir()
    output = under_qemu(arm_c_host, *run.host_arguments(library, (folder / "resources").as_uri()))
    rows = np.reshape(json.loads(output)["samples"], (-1, len(run.names)))
    assert run.error([run.values[0], *rows]) <= 1e-9


def test_exporter_for_arm_simulates_mosfets_and_fills_the_folder_that_fmpy_reads(unpacked, tmp_path):
    program, netlist = unpacked["linux-aarch64"] / "cphfmu", FOLDER / "h-bridge.cir"
    under_qemu(program, "export", netlist, "-o", tmp_path / "arm.fmu")
    with zipfile.ZipFile(tmp_path / "arm.fmu") as archive:
        old, new = (archive.read(f"binaries/{name}/h_bridge.so") for name in ("linux64", "aarch64-linux"))
    assert old == new and platforms(tmp_path / "arm.fmu") == FOLDERS

    subprocess.run([unpacked["linux"] / "cphfmu", "export", netlist, "-o", tmp_path / "x86.fmu"], check=True)
    ours = subprocess.check_output([unpacked["linux"] / "cphfmu", "simulate", netlist], text=True)
    theirs = under_qemu(program, "simulate", tmp_path / "x86.fmu")
    ours, theirs = (np.loadtxt(table.splitlines(), delimiter=",", skiprows=1) for table in (ours, theirs))
    assert (np.abs(theirs - ours) <= 1e-9 * np.abs(ours).max(axis=0)).all()


def test_the_modelica_master_runs_on_arm(unpacked, tmp_path):
    check_the_master(
        unpacked["linux"] / "cphfmu", tmp_path, ["aarch64-linux-gnu-gcc", "-ldl", "-lm"], under_qemu
    )


def test_the_library_for_macos_is_universal_and_signed(exported, unpacked):
    binaries = exported("buck").file.with_suffix("") / "binaries"
    functions = {f"_{name}" for name in re.findall(r"\b(fmi2\w+)\(", (ROOT / "include/cphfmu.h").read_text())}
    for processor in ("x86_64", "arm64"):
        command = ["llvm-objdump", "--macho", "--exports-trie", f"--arch={processor}", "darwin64/buck.dylib"]
        listed = subprocess.check_output(command, cwd=binaries, text=True).split()
        assert len(functions) > 40 and functions <= set(listed)
    library = (binaries / "aarch64-darwin/buck.dylib").read_bytes()
    assert library in (binaries / "darwin64/buck.dylib").read_bytes()
    assert_signed(library)
    assert_signed((unpacked["macos-aarch64"] / "cphfmu").read_bytes())


def assert_signed(binary):
    """On ARM, macOS loads only code whose pages have the hashes in its code directory."""
    directory = binary[binary.rindex(bytes.fromhex("fade0c02")) :]
    hashes, _, _, pages, end, hash_size, _, _, page_bits = struct.unpack_from(">5I4B", directory, 16)
    size = 1 << page_bits
    assert hash_size == 32 and pages == -(-end // size) and end > 0.9 * len(binary)
    actual = b"".join(hashlib.sha256(binary[at : min(at + size, end)]).digest() for at in range(0, end, size))
    assert directory[hashes:].startswith(actual)


def test_each_wheel_holds_the_program_of_its_archive(archives, unpacked):
    tags = ["manylinux_2_17_x86_64", "win_amd64", "manylinux_2_17_aarch64", "macosx_11_0_arm64"]
    for tag, folder in zip([*tags, "macosx_11_0_x86_64"], unpacked.values(), strict=True):
        (program,) = folder.glob("cphfmu*")
        with zipfile.ZipFile(archives / f"cphfmu-{VERSION}-py3-none-{tag}.whl") as wheel:
            assert wheel.read(f"cphfmu/bin/{program.name}") == program.read_bytes()
            assert any(name.endswith("THIRD-PARTY.txt") for name in wheel.namelist())


def test_exporter_for_windows_writes_an_fmu_for_all_platforms(unpacked, wine, fmus, tmp_path):
    netlist = min(unpacked["windows"].rglob("*.cir"))
    file, table = tmp_path / f"{netlist.stem}.fmu", tmp_path / "table.csv"
    wine(unpacked["windows"] / "cphfmu.exe", "export", on_windows(netlist), "-o", on_windows(file))
    assert validate_fmu(str(file)) == []
    assert platforms(file) == FOLDERS
    assert cosimulate(fmus / file.name).error(cosimulate(file).values) <= 1e-9

    wine(unpacked["windows"] / "cphfmu.exe", "simulate", on_windows(file), "-o", on_windows(table))
    subprocess.run([unpacked["linux"] / "cphfmu", "simulate", file, "-o", tmp_path / "linux.csv"], check=True)
    ours, theirs = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (tmp_path / "linux.csv", table))
    assert (np.abs(theirs - ours) <= 1e-9 * np.abs(ours).max(axis=0)).all()


def test_the_modelica_master_runs_under_wine(unpacked, wine, tmp_path):
    check_the_master(unpacked["linux"] / "cphfmu", tmp_path, ["x86_64-w64-mingw32-gcc"], wine, on_windows)


def test_no_path_of_the_building_machine_is_shipped(unpacked):
    # The exporters hold the runtimes as they are.
    for program in (next(folder.glob("cphfmu*")) for folder in unpacked.values()):
        for folder in (ROOT, Path.home() / ".cargo", Path.home() / ".rustup"):
            assert os.fsencode(folder) not in program.read_bytes(), f"{program.name} names {folder}"


def platforms(file):
    with zipfile.ZipFile(file) as archive:
        return {name.split("/")[1] for name in archive.namelist() if name.startswith("binaries/")}


def under_qemu(*command):
    return subprocess.check_output([*QEMU, *command], text=True, timeout=600)


def on_windows(path):
    return f"Z:{path}".replace("/", "\\")
