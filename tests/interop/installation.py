"""A wheel in a new virtual environment outside the checkout, with no Rust on the path."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]


@dataclass
class Installation:
    scripts: Path
    packages: Path
    environment: dict

    def run(self, *command, folder, check=True):
        program = shutil.which(command[0], path=self.environment["PATH"])
        done = subprocess.run(
            [program, *command[1:]], cwd=folder, env=self.environment, text=True, capture_output=True
        )
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done


def install(wheels, folder):
    """Pip chooses among `wheels`. NumPy and FMPy are borrowed from the Python that runs the tests."""
    venv.create(folder)
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    scripts, packages = Path(paths["scripts"]), Path(paths["purelib"])
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    others = [each for each in os.get_exec_path() if not shutil.which("cargo", path=each)]
    environment = os.environ | {"PATH": os.pathsep.join([str(scripts), *others])}
    installation = Installation(scripts, packages, environment)
    only_these = ["--no-index", "--no-deps", "--ignore-installed", "--find-links", wheels]
    installation.run("python", "-m", "pip", "install", *only_these, "cphfmu", folder=folder)
    return installation


def build_wheel(program, folder):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"CPHFMU_WHEEL_PROGRAM": str(program)}, check=True)
    return folder
