"""Follows docs/tutorial.md: saves its files, runs its commands, and looks for what it says they print."""

import os
import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pytest
from conftest import built
from installation import ROOT
from openmodelica import FEW_CLASSES

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
SHEET = ROOT / "models/chopper.asc"


def follow(step, installation, folder, prefix=()):
    """Runs one numbered section. `prefix` comes before each command."""
    section = re.search(rf"^## {step}\. .*?(?=^## )", PAGE, re.DOTALL | re.MULTILINE)[0]
    for name, content in re.findall(r"[Ss]ave this as `(.+?)`.*?```\w+\n(.*?)```", section, re.DOTALL):
        (folder / name).write_text(content)
    commands = "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL)).splitlines()
    printed = "".join(
        installation.run(*prefix, *shlex.split(line), folder=folder).stdout for line in commands
    )
    assert commands
    for promised in re.findall(r"It prints `(.+?)`", section):
        assert promised in printed


@pytest.fixture
def exported(installation, tmp_path):
    shutil.copy(SHEET, tmp_path)
    follow(2, installation, tmp_path)
    return tmp_path


def test_the_page_quotes_the_sheet():
    quoted = re.search(r"```spice\n(.*?)\n```", PAGE, re.DOTALL)[1]
    assert quoted.replace("\n", r"\n") in SHEET.read_text()


def test_the_motor_starts_in_fmpy(installation, exported):
    stalled = np.genfromtxt(exported / "chopper.csv", delimiter=",", names=True)["current"][-1]
    assert f"about {stalled:.0f} A" in PAGE
    follow(3, installation, exported)


@pytest.mark.slow
def test_the_motor_starts_in_openmodelica(installation, exported):
    # Without the Standard Library, the tests' few classes stand in for it.
    library = os.environ.get("MODELICAPATH") or FEW_CLASSES.parent
    prefix = [
        "micromamba",
        "run",
        "-p",
        built("CPHFMU_OPENMODELICA"),
        "env",
        f"OPENMODELICALIBRARY={library}",
    ]
    # It compiles the model, so it gets the whole PATH.
    follow(4, replace(installation, environment=os.environ), exported, prefix)
