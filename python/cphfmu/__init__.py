"""Turns a SPICE netlist or an LTspice schematic into an FMI 2.0 FMU.

Each function runs the `cphfmu` command of the same name, and takes its options as keywords:

    fmu = cphfmu.export("filter.cir", outputs={"vout": "v(out)"})
    result = cphfmu.simulate(fmu, table={"time": [0, 1e-3], "V1": [0, 5]})
    print(result["time"], result["vout"])

What the command refuses raises `Error`, and what it warns of is a `CircuitWarning`.
"""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._options import NetlistOptions, StrPath, flags, netlist_flags
from ._program import CircuitWarning, Error, UsageError, run

if TYPE_CHECKING:
    from typing import Unpack

    import numpy as np
    from numpy.typing import ArrayLike, NDArray

__all__ = ["CircuitWarning", "Error", "NetlistOptions", "UsageError", "export", "inspect", "simulate"]


def export(
    netlist: StrPath,
    fmu: StrPath | None = None,
    *,
    modelica: StrPath | None = None,
    name: str | None = None,
    black_box: bool = False,
    platforms: str | Iterable[str] = (),
    **options: Unpack[NetlistOptions],
) -> Path:
    """Writes the FMU of a netlist or a schematic, and returns its path.

    Args:
        fmu: By default the netlist's name with .fmu, in the current folder.
        modelica: Also writes this Modelica package, with the circuit as a component with pins and flanges.
        name: The model identifier.
        black_box: Shows only the ports and top-level parameters. This is no encryption.
        platforms: Puts in only these libraries, such as "win64".
    """
    path = Path(Path(netlist).stem + ".fmu" if fmu is None else fmu)
    own = flags(o=path, modelica=modelica, name=name, black_box=black_box, platform=platforms)
    run("export", *own, *netlist_flags(options), "--", os.fspath(netlist))
    return path


def inspect(
    netlist: StrPath, *, tree: str | Iterable[str] = (), **options: Unpack[NetlistOptions]
) -> dict[str, Any]:
    """Returns the report of `cphfmu inspect --json`: the states, the index, time constants and FMU variables.

    Args:
        tree: Analyses the tree of these elements in place of the normal tree.
    """
    printed = run("inspect", "--json", *flags(tree=tree), *netlist_flags(options), "--", os.fspath(netlist))
    return dict(json.loads(printed))


def simulate(
    model: StrPath,
    *,
    stop: float | str | None = None,
    step: float | str | None = None,
    table: StrPath | Mapping[str, ArrayLike] | None = None,
    plot: StrPath | None = None,
    **options: Unpack[NetlistOptions],
) -> dict[str, NDArray[np.float64]]:
    """Runs a netlist, a schematic or an FMU, and returns an array for "time" and for each output.

    An FMU holds a program, so simulate only those that you trust.

    Args:
        stop: The stop time, in seconds or as "20m". By default that of .tran, or the table's last.
        step: The communication step. By default that of .tran, or a thousandth of the run.
        table: Drives the inputs along straight lines between its rows. It is a CSV or .xlsx file, or
            columns such as {"time": [0, 1], "V1": [0, 5]}.
        plot: Also draws the outputs into this SVG file.
    """
    # Importing NumPy takes longer than an export, and the command passes through this module too.
    from . import _tables

    with tempfile.TemporaryDirectory(prefix="cphfmu-") as folder:
        if not (table is None or isinstance(table, str | os.PathLike)):
            table = _tables.write(Path(folder, "table.csv"), table)
        results = Path(folder, "results.csv")
        own = flags(o=results, stop=stop, step=step, inputs=table, plot=plot)
        run("simulate", *own, *netlist_flags(options), "--", os.fspath(model))
        return _tables.read(results)
