"""Finite populations: their random streams."""

import numpy as np

from evo.engine.records import Drift
from evo.model.points import column, content_keys
from evo.model.spec import Spec

_NOT_THE_MODEL = ("times", "analysis", "solver")


def bit_generators(spec: Spec, size: int) -> list[np.random.PCG64]:
    """One stream a point, from the seed, the replicate's number and the model's parameters."""
    if not spec["drift"]:
        return []
    model = {key: value for key, value in spec.items() if key not in _NOT_THE_MODEL}
    return [np.random.PCG64(key) for key in content_keys(model, size).view(np.uint32)]


def drift_of(spec: Spec, generators: list[np.random.PCG64], genotypes: int) -> Drift:
    """Valid for as long as `generators` is alive."""
    streams = [generator.ctypes.bit_generator.value for generator in generators]
    size = column(spec["drift"]["size"] if spec["drift"] else 0, len(streams)).astype(np.int64)
    scratch = np.empty((2, genotypes if streams else 0))
    return Drift(np.array(streams, np.int64), size, scratch, np.zeros(64, np.int64))
