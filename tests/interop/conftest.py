"""`cargo xtask interop` builds what these tests use, and names it in the environment."""

import os
from pathlib import Path

import pytest
from installation import build_wheel, install
from openmodelica import OpenModelica


def built(variable):
    if variable not in os.environ:
        pytest.fail(f"{variable} is not set; run these tests with `cargo xtask interop`")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def cphfmu():
    return built("CPHFMU")


@pytest.fixture(scope="session")
def fmus():
    """The folder that `cargo xtask package` fills."""
    return built("CPHFMU_FMUS")


@pytest.fixture(scope="session")
def fmi_crate_host():
    return built("FMI_CRATE_HOST")


@pytest.fixture(scope="session")
def c_host():
    """xtask/host.c."""
    return built("CPHFMU_HOST")


@pytest.fixture(scope="session")
def windows_c_host():
    return built("CPHFMU_WINDOWS_HOST")


@pytest.fixture(scope="session")
def arm_c_host():
    return built("CPHFMU_ARM_HOST")


@pytest.fixture
def openmodelica(tmp_path):
    return OpenModelica(built("CPHFMU_OPENMODELICA"), tmp_path)


@pytest.fixture(scope="session")
def pyfmi():
    """Its conda environment."""
    return built("CPHFMU_PYFMI")


@pytest.fixture(scope="session")
def archives():
    """The folder that `cargo xtask dist` fills."""
    return built("CPHFMU_DIST")


@pytest.fixture(scope="session")
def installation(tmp_path_factory):
    """Of the release's wheel if there is one, and else of a wheel around the program under test."""
    wheels = os.environ.get("CPHFMU_DIST") or build_wheel(built("CPHFMU"), tmp_path_factory.mktemp("wheel"))
    return install(wheels, tmp_path_factory.mktemp("new environment"))
