"""Keyword arguments as the command's flags."""

import os
from collections.abc import Iterable, Mapping
from typing import TypedDict

StrPath = str | os.PathLike[str]


class NetlistOptions(TypedDict, total=False):
    """What every function takes that reads a netlist or a schematic."""

    inputs: str | Iterable[str]
    """The sources that become inputs, each as "V1" or "speed=Vw unit=rad/s"."""
    outputs: Mapping[str, str]
    """More outputs, as {"vout": "v(out)"}."""
    parameters: Mapping[str, float | str]
    """Other defaults, as {"C1": 47e-6} or {"C1": "47u"}."""
    tolerance: float | None
    """The relative tolerance, where the host gives none."""
    dialect: str | None
    """ngspice, ltspice, pspice, xyce, kicad or qucs-s. It is detected by default."""
    libraries: StrPath | Iterable[StrPath]
    """Where to look for included files and models."""
    energy: bool
    """Adds the outputs energy_dissipated and energy_supplied."""


FLAGS = {"inputs": "input", "outputs": "output", "parameters": "set", "libraries": "library"}


def netlist_flags(options: NetlistOptions) -> list[str]:
    known = NetlistOptions.__annotations__
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"there is no option {unknown[0]!r}; the netlist options are {', '.join(known)}")
    return flags(**{FLAGS.get(name, name): value for name, value in options.items()})


def flags(**values: object) -> list[str]:
    """A collection repeats its flag. Each value is joined to its flag, so that it may begin with a dash."""
    words = []
    for name, value in values.items():
        flag = "-o" if name == "o" else f"--{name.replace('_', '-')}"
        if isinstance(value, bool) or value is None:
            words += [flag] if value else []
        elif isinstance(value, Mapping):
            words += [f"{flag}={key}={text(each)}" for key, each in value.items()]
        elif isinstance(value, Iterable) and not isinstance(value, str):
            words += [f"{flag}={text(each)}" for each in value]
        else:
            words.append(f"{flag}={text(value)}")
    return words


def text(value: object) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
