"""Other machines, as far as an x86 Debian can stand in for them."""

import json
import shutil
import struct
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest
import xarray as xr

import evo
from evo.engine.native.target import RANDOM_FUNCTIONS
from tests.workflow.programs import EVERY_KERNEL, assert_every_kernel_is_among, call
from tests.workflow.project import ROOT, copy_checkout, fig3

pytestmark = pytest.mark.platforms

EMULATED_SECONDS = 3600  # only ends a hang
PIP = (sys.executable, "-m", "pip", "--quiet")
#: Functions that every process on macOS has from libSystem.
SYSTEM = {"bzero", "memcpy", "memset_pattern16", "exp", "log", "pow", "sin"}


def cross_compile(folder, *processor):
    """The files of every kernel for this triple, processor and features."""
    script = Path(__file__).with_name("cross_compile.py")
    call(sys.executable, "-P", script, folder, *processor, NUMBA_OPT="0", timeout=EMULATED_SECONDS)
    files = list(folder.glob("*/*.bin"))
    assert_every_kernel_is_among(files)
    return files


def symbols(mach_o):
    """The external names that an arm64 Mach-O file defines, and those that it needs."""
    magic, processor, _, _, commands = struct.unpack_from("<5I", mach_o)
    assert (magic, processor) == (0xFEEDFACF, 0x0100000C)
    defined, needed, place = set(), set(), 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<2I", mach_o, place)
        if kind == 2:  # the table of symbols
            table, count, names = struct.unpack_from("<3I", mach_o, place + 8)
            for offset, flags in struct.iter_unpack("<IB11x", mach_o[table : table + 16 * count]):
                name = mach_o[names + offset : mach_o.index(b"\0", names + offset)].decode()
                if flags in (0x01, 0x0F):  # external: undefined, or in a section
                    (needed if flags == 0x01 else defined).add(name.removeprefix("_"))
        place += size
    return defined, needed


def test_every_kernel_compiles_for_apple_silicon_and_needs_only_what_is_there(tmp_path):
    files = cross_compile(tmp_path / "cache", "arm64-apple-darwin23", "apple-m1", "")
    needed = set().union(*(symbols(path.read_bytes()[32:])[1] for path in files))
    assert needed - SYSTEM == set(RANDOM_FUNCTIONS)

    wanted = "--platform=macosx_14_0_arm64", "--no-deps", f"numpy=={version('numpy')}"
    call(*PIP, "download", "--dest", tmp_path, *wanted)
    with zipfile.ZipFile(next(tmp_path.glob("numpy*.whl"))) as wheel:
        (library,) = (x for x in wheel.namelist() if "/_generator." in x and x.endswith(".so"))
        assert symbols(wheel.read(library))[0] >= set(RANDOM_FUNCTIONS)


def unpack_from_debian(folder, architecture, *packages):
    """These packages with all that they need, in folder/root. The system is left as it is."""
    for name in ("state/lists/partial", "cache/archives/partial", "root"):
        (folder / name).mkdir(parents=True)
    (folder / "state/status").touch()
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "Dir::State": folder / "state",
        "Dir::State::Status": folder / "state/status",
        "Dir::Cache": folder / "cache",
    }
    apt = ["apt-get", "-qq", *(f"--option={name}={x}" for name, x in settings.items())]
    call(*apt, "update")
    call(*apt, "install", "--download-only", "--no-install-recommends", *packages)
    for package in folder.glob("cache/archives/*.deb"):
        call("dpkg-deb", "--extract", package, folder / "root")
    return folder / "root"


@pytest.fixture(scope="module")
def arm_python(tmp_path_factory):
    """Debian's Python for aarch64 under qemu, with the pinned packages and this evo."""
    if not shutil.which("apt-get"):
        pytest.skip("needs Debian's apt")
    folder = tmp_path_factory.mktemp("arm")
    system = unpack_from_debian(folder / "guest", "arm64", "python3.11", "libstdc++6")
    host = call("dpkg", "--print-architecture").strip()
    qemu = unpack_from_debian(folder / "host", host, "qemu-user-static")
    python, packages = folder / "env/bin/python", folder / "env/lib/python3.11/site-packages"
    python.parent.mkdir(parents=True)
    (folder / "env/pyvenv.cfg").write_text(f"home = {system}/usr/bin\n")
    # With -0, Python takes this script for itself, and so its children are emulated too.
    python.write_text(
        f"#!/bin/sh\nexec {qemu}/usr/bin/qemu-aarch64-static -cpu neoverse-n1 -L {system} "
        f'-0 {python} {system}/usr/bin/python3.11 "$@"\n'
    )
    python.chmod(0o755)
    platforms = [f"--platform=manylinux_2_{n}_aarch64" for n in range(17, 37)]
    platforms += ["--platform=manylinux2014_aarch64", "--python-version=3.11"]
    pins = ROOT / "requirements/run.txt"
    call(*PIP, "install", "--no-deps", "--no-compile", "--target", packages, *platforms, "-r", pins)
    (packages / "evo.pth").write_text(f"{ROOT}\n")
    return python


def test_on_arm_a_study_runs_from_an_empty_cache_to_the_same_bits(arm_python, tmp_path):
    (tmp_path / "study.yaml").write_text(json.dumps({"sweeps": {"a": fig3()}}))
    command = arm_python, "-m", "evo", "run", "study.yaml"
    said = call(*command, cwd=tmp_path, EVO_CACHE_DIR=tmp_path / "cache", timeout=EMULATED_SECONDS)
    assert said == "Report: results/report.html\n"
    on_arm, here = xr.load_dataset(tmp_path / "results/a/summary.nc"), evo.sweep(fig3())
    for name in ("wait_time", "takeover_time", "final_mean_s", "peak_time"):
        assert on_arm[name].equals(here[name])


def test_on_arm_every_kernel_gives_what_theory_says(arm_python, tmp_path):
    """They are compiled here, since that would take an hour under emulation."""
    program = "from evo.engine.native.target import processor; print(*processor(), sep='\\n')"
    processor = call(arm_python, "-c", program).splitlines()
    assert processor[0].startswith("aarch64")
    files = cross_compile(tmp_path, *processor)
    call(arm_python, "-P", EVERY_KERNEL, EVO_CACHE_DIR=tmp_path, timeout=EMULATED_SECONDS)
    assert set(tmp_path.glob("*/*.bin")) == set(files)


def test_make_falls_back_where_a_pin_has_no_wheel(tmp_path):
    clone = copy_checkout(tmp_path / "clone", bytecode=False)
    pins = clone / "requirements/run.txt"
    pins.write_text(pins.read_text().replace(f"netcdf4=={version('netcdf4')}", "netcdf4==1.5.0"))
    said = call("make", "install", ".venv/slurm.installed", f"PYTHON={sys.executable}", cwd=clone)
    assert "so pip chooses the versions" in said
    call(
        clone / ".venv/bin/python", "-c", "import evo.cli, netCDF4, snakemake_executor_plugin_slurm"
    )
