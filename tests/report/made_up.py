"""Result files with invented values, so that a test knows what each table must say."""

import csv

import numpy as np
import xarray as xr

from evo.analysis.variables import Stability
from evo.config import sweep_from_dict
from evo.engine.records import Failure
from evo.report import aggregate
from evo.report.data.results import SweepResults
from evo.store.layout import attributes_of, layout_of

RATES = {"from": 1e-8, "to": 1e-2, "num": 7, "scale": "log"}
HOSTILE = ['<b>&"x', "$a_b^$", "=1+1", "_under", "</script><img src=x onerror=alert(1)>"]


def plausible(at):
    """A takeover at 10 + 5 ln(1/v) / (10 b), unless r is above 0.15."""
    rate, b = at.get("mutation_rate", 1e-4), at.get("viability_b", 0.1)
    wait = 10 + 5 * np.log(1 / np.maximum(rate, 1e-300)) / (10 * b)
    wait = np.where(at.get("reproduction_rate", 0) > 0.15, np.nan, wait)
    return {
        "wait_time": wait,
        "takeover_time": wait + 11,
        "wait_time_theory": 0.9 * wait,
        "wait_time_slope_theory": 5 / (10 * b),
        "peak_time": wait + 12,
        "peak_height": b + 0 * wait,
        "final_entropy_production": 0.01,
        "leading_eigenvalue": -2 * b,
        "gp_margin": b - 0.07,
        "stability": Stability.STABLE,
    }


def write_sweep(folder, keys, values=plausible):
    """Write a sweep's files. `values` maps the flat coordinates to flat summaries."""
    base = {"time": {"end": 400, "points": 41}, "viability": {"kind": "quadratic", "a": 0.5}}
    sweep = sweep_from_dict(base | keys, folder=folder.parent, name=folder.name)
    layout = layout_of(sweep, [block.spec for block in sweep.blocks()])
    index = np.indices(layout.shape).reshape(len(layout.shape), layout.size)
    at = {name: a.values[index[layout.dims.index(a.dim)]] for name, a in layout.axes.items()}
    data = layout.contents.blank(layout.size)
    for name, value in (values(at) if callable(values) else values).items():
        data[name][:] = value
    if sweep.keep != "summary":
        half = np.nan_to_num(data["takeover_time"], nan=1e3)[:, None]
        data["target_frequency"][:] = share = (1 + np.tanh((sweep.times - half) / 10)) / 2
        data["mean_s"][:], data["entropy"][:] = 2 * share - 1, share * (1 - share)
        data["entropy_production"][:] = 0.4 * share * (1 - share)
    failed = data["status"] != 0
    data["failure"][failed] = Failure.STEP_LIMIT
    for array in data.values():
        if array.dtype.kind == "f":
            array[failed] = np.nan
    folder.mkdir(parents=True, exist_ok=True)
    attrs = layout.attributes({"versions": '{"numpy": "9.9"}', "engine_fingerprint": "f00d"}, [])
    for keep in {"summary", sweep.keep}:
        variables = {
            name: (
                layout.dims + variable.dims,
                data[name].reshape(layout.shape + data[name].shape[1:]),
                attributes_of(variable),
            )
            for name, variable in layout.contents.variables.items()
            if variable.file == keep
        }
        coordinates = layout.axes | layout.contents.coordinates(keep)
        dataset = xr.Dataset(variables, {n: tuple(c) for n, c in coordinates.items()}, attrs)
        dataset.to_netcdf(folder / f"{keep}.nc")
    return folder


def aggregate_all(folder):
    with SweepResults(folder) as results:
        kinds = results.sections
    for kind in kinds:
        aggregate(kind, folder)
    return folder


def read_csv(path):
    """A table's columns: floats where all cells are numbers or empty, else text."""
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[name] = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            columns[name] = list(cells)
    return columns
