"""Puts the `cphfmu` program into the wheel: one that `cargo xtask dist` has built, or else one from cargo."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class ProgramHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        program = Path(os.environ.get("CPHFMU_WHEEL_PROGRAM") or build(Path(self.root)))
        platform = os.environ.get("CPHFMU_WHEEL_PLATFORM") or next(iter(platform_tags()))
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False
        if version == "editable":
            # The package is imported from the checkout, and looks for the program beside itself.
            folder = Path(self.root, "python", "cphfmu", "bin")
            folder.mkdir(exist_ok=True)
            shutil.copy(program, folder)
        else:
            build_data["force_include"][str(program)] = f"cphfmu/bin/{program.name}"
        if notices := os.environ.get("CPHFMU_WHEEL_NOTICES"):
            build_data["extra_metadata"][notices] = Path(notices).name


def build(root: Path) -> str:
    cargo = shutil.which("cargo")
    if cargo is None:
        raise RuntimeError(
            "building cphfmu from source needs Rust, and cargo is not on the PATH; "
            "install a release's wheel, which needs none, or install Rust from https://rustup.rs"
        )
    options = ["--release", "--locked", "--bin", "cphfmu", "--message-format", "json-render-diagnostics"]
    report = subprocess.run([cargo, "build", *options], cwd=root, stdout=subprocess.PIPE, check=True).stdout
    messages = [json.loads(line) for line in report.splitlines()]
    return str(next(message["executable"] for message in messages if message.get("executable")))
