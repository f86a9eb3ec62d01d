"""Where numbers came from: the code, the packages and the conventions."""

import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from json import dumps, loads
from typing import Any

from evo.engine.fingerprint import PACKAGE, fingerprint
from evo.store.files import checksum, digest

_PACKAGES = ("evo-sweep", "numpy", "scipy", "numba", "llvmlite", "netCDF4", "xarray", "snakemake")

VIABILITY_CONVENTION = (
    "death rate = 1 - viability. Quadratic viability is a z^2 + b z + c, where z is the mean of "
    "the haplotypes' allele values s (combine: mean) or their sum (combine: sum)."
)


def version(distribution: str = "evo-sweep") -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


@cache
def provenance() -> dict[str, str]:
    """Attributes for every file. There is no time or path, so equal runs write equal files."""
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    return {
        "viability_convention": VIABILITY_CONVENTION,
        "engine_fingerprint": fingerprint(),
        "versions": dumps(versions),
    }


def joined_versions(each: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """For each package, all the versions that it has among these."""
    found: dict[str, dict[str, None]] = {}
    for versions in each:
        for name, number in versions.items():
            found.setdefault(name, {})[str(number)] = None
    return {name: ", ".join(numbers) for name, numbers in found.items()}


def sampler(versions: str) -> list[str]:
    """NumPy's feature release, within which alone it promises the same random draws."""
    return list(loads(versions)["numpy"].split(".")[:2])


def code_digest(*patterns: str) -> str:
    """A checksum of the package's files that match these patterns, but for hidden ones."""
    files = {path for pattern in patterns for path in PACKAGE.glob(pattern) if path.is_file()}
    sources = [x for x in files if "__pycache__" not in x.parts and not x.name.startswith(".")]
    return digest({path.relative_to(PACKAGE).as_posix(): checksum(path) for path in sources})
