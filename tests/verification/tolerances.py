"""How close a value at default settings must be to an accurate one."""

import numpy as np

from evo.analysis.variables import Fate, Stability

_ABSOLUTE = ["frequency", "mean_s", "var_s", "target_frequency", "heterozygosity"]
_ABSOLUTE += ["mean_viability", "linkage_disequilibrium", "mean_fitness", "male_share"]
_DERIVED = ["entropy", "entropy_production", "one_way_flux", "population", "peak_height"]
_DERIVED += ["leading_eigenvalue", "gp_margin", "fst"]

#: (relative, absolute)
TOLERANCES = {
    **dict.fromkeys(_ABSOLUTE, (0, 1e-6)),
    **dict.fromkeys(["wait_time", "takeover_time", "wait_time_theory"], (1e-6, 0)),
    **dict.fromkeys(_DERIVED, (1e-4, 1e-7)),
    **dict.fromkeys(["peak_time", "period"], (1e-3, 0)),
    "death_rate_shift": (0, 1e-12),
    "glansdorff_prigogine": (1e-3, 1e-5),
}


def stability(dataset):
    return Stability(int(dataset["stability"])).name.lower()


def assert_agrees(dataset, expected, measures=()):
    """None stands for NaN. The user's own `measures` are held to the tolerance of frequencies."""
    assert not dataset["status"].any()
    for name, values in expected.items():
        if name == "stability":
            assert stability(dataset) == values
        elif name == "fate":
            assert Fate(int(dataset["fate"])).name.lower() == values
        else:
            relative, absolute = TOLERANCES["frequency" if name in measures else name]
            wanted = np.array(values, float)
            np.testing.assert_allclose(dataset[name], wanted, relative, absolute, err_msg=name)
