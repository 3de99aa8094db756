"""The wheel as a user has it: the command, and the Python module.

The release workflow runs this file on each platform.
"""

import importlib
import json
import os
import warnings
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from installation import ROOT

RC = "Low pass\nV1 in 0 1\nR1 in out 1k\nC1 out 0 1u\n.tran 0.1m 2m uic\n"


@pytest.fixture
def module(installation, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(installation.packages)
    monkeypatch.setenv("PATH", installation.environment["PATH"])
    monkeypatch.chdir(tmp_path)
    Path("rc.cir").write_text(RC)
    module = importlib.import_module("cphfmu")
    assert Path(module.__file__).is_relative_to(installation.packages)
    with warnings.catch_warnings():
        warnings.simplefilter("error", module.CircuitWarning)
        yield module


def assert_charges(file, time_constant):
    assert validate_fmu(str(file)) == []
    result = fmpy.simulate_fmu(str(file), output=["vout"])
    np.testing.assert_allclose(result["vout"], -np.expm1(-result["time"] / time_constant), atol=1e-9)


def test_the_command_exports_an_fmu_that_fmpy_runs(installation, tmp_path):
    (tmp_path / "rc.cir").write_text(RC)
    installation.run("cphfmu", "export", "rc.cir", "--output", "vout=v(out)", folder=tmp_path)
    assert_charges(tmp_path / "rc.fmu", 1e-3)
    report = installation.run("python", "-m", "cphfmu", "inspect", "rc.cir", "--json", folder=tmp_path)
    assert json.loads(report.stdout)["states"] == ["Q_C1"]
    assert installation.run("cphfmu", "export", "absent.cir", folder=tmp_path, check=False).returncode == 1


def test_export_takes_the_options_of_the_command(module):
    assert module.export("rc.cir") == Path("rc.fmu")
    options = {
        "outputs": {"vout": "v(out)"},
        "parameters": {"R1": np.float64(500), "C1": "4u"},
        "inputs": "u=V1",
    }
    file = module.export(
        Path("rc.cir"), "-é slow.fmu", name="slow", black_box=True, modelica="Slow.mo", energy=True, **options
    )
    assert_charges(file, 2e-3)
    description = fmpy.read_model_description(file)
    names = {variable.name for variable in description.modelVariables}
    assert description.coSimulation.modelIdentifier == "slow" and Path("Slow.mo").exists()
    assert {"u", "energy_supplied"} <= names and "node_out" not in names


def test_platforms_can_be_chosen(module):
    file = module.export("rc.cir", outputs={"vout": "v(out)"}, platforms=folders(module.export("rc.cir")))
    assert_charges(file, 1e-3)
    if "CPHFMU_DIST" in os.environ:
        assert folders(file) == {"linux64", "win64", "darwin64", "aarch64-linux", "aarch64-darwin"}
        assert folders(module.export("rc.cir", platforms="win64")) == {"win64"}


def folders(file):
    with zipfile.ZipFile(file) as archive:
        return {name.split("/")[1] for name in archive.namelist() if name.startswith("binaries/")}


def test_every_flag_has_a_keyword(module, installation):
    """One that is added to the command has to be added to the module."""
    keywords = {"o": "", "input": "inputs", "output": "outputs", "set": "parameters", "library": "libraries"}
    keywords |= {"platform": "platforms", "inputs": "table", "black-box": "black_box", "json": "", "help": ""}
    for function in (module.export, module.inspect, module.simulate):
        lines = installation.run("cphfmu", function.__name__, "-h", folder=".").stdout.splitlines()
        flags = [line.split()[0][2:] for line in lines if line.startswith("      --")]
        known = {"", *function.__annotations__, *module.NetlistOptions.__annotations__}
        assert len(flags) > 7 and {keywords.get(flag, flag) for flag in flags} <= known


def test_inspect_returns_the_report(module):
    report = module.inspect("rc.cir", parameters={"R1": "2k"})
    assert report["modes"][0]["time_constant"] == pytest.approx(2e-3)
    assert module.inspect("rc.cir", tree=["V1", "R1"])["cotree"] == ["C1"]


def test_simulate_takes_and_returns_arrays(module):
    table = {"V1": np.array([0, 4]), "time": [0, 4e-3]}
    for model in ("rc.cir", module.export("rc.cir")):
        result = module.simulate(model, stop=4e-3, step="1m", table=table, plot="rc.svg")
        time = np.linspace(0, 4e-3, 5)
        np.testing.assert_allclose(result["time"], time)
        np.testing.assert_allclose(result["node_out"], 1e3 * time + np.expm1(-1e3 * time), atol=1e-12)
    assert "node_out" in Path("rc.svg").read_text(encoding="utf-8")


def test_mosfets_are_simulated_with_and_without_machine_code(module, monkeypatch):
    current = module.simulate(ROOT / "models/h-bridge.cir")["current"]
    # The mean voltage less the dead time, over the load and two transistors.
    assert current[-1] == pytest.approx(24 * (0.5 - 2 * 20e3 * 300e-9) / 4.04, abs=0.04)
    monkeypatch.setenv("CPHFMU_INTERPRET", "1")
    np.testing.assert_array_equal(module.simulate(ROOT / "models/h-bridge.cir")["current"], current)


def test_errors_are_exceptions(module):
    Path("bad.cir").write_text("Two faults\nV1 a 0 1\nD1 a 0 nowhere\nX1 a 0 unknown\n")
    for function in (module.export, module.inspect, module.simulate):
        with pytest.raises(module.Error, match=r"(?s)nowhere.*bad\.cir:3.*unknown"):
            function("bad.cir")
    with pytest.raises(module.UsageError, match="between 0 and 1"):
        module.export("rc.cir", tolerance=2)
    with pytest.raises(module.UsageError, match="one number for each time"):
        module.simulate("rc.cir", table={"time": [0, 1], "V1": [1]})
    with pytest.raises(TypeError, match="'output'"):
        module.export("rc.cir", output={"a": "v(in)"})
    assert not list(Path().glob("*.fmu"))


def test_warnings_are_pythons_and_point_at_the_caller(module):
    Path("floating.cir").write_text("Floating\nV1 a 0 1\nC1 a b 1u\nC2 b 0 1u\n.tran 1m 2m\n")
    with pytest.warns(module.CircuitWarning) as caught:
        module.export("floating.cir")
    assert "C1" in str(caught[0].message)
    assert all(each.filename == __file__ and "wrote" not in str(each.message) for each in caught)


def test_the_module_is_marked_as_typed(module):
    assert Path(module.__file__).with_name("py.typed").exists()
