"""Results of every format open whole, any number of times. The fixtures are never written again."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import evo
from evo.store.files import StoreError
from tests.workflow.project import ROOT, WAIT_TIMES

FORMAT_1, FORMAT_2 = (Path(__file__).with_name(f"format_{n}") for n in (1, 2))

NOTEBOOK = """
import sys, xarray, evo
def both():
    if sys.argv[2] == "evo":
        return [evo.open_results(sys.argv[1], "fig3")]
    return [xarray.open_dataset(f"{sys.argv[1]}/fig3/{x}.nc") for x in ("summary", "genotypes")]
kept = both()
for _ in range(10):
    for part in both():
        part.load().close()
print(kept[-1].frequency.sel(time=0, genotype="A1/A2").values)
"""


@pytest.mark.parametrize(
    ("folder", "reader"), [(FORMAT_1, "evo"), (FORMAT_2, "evo"), (FORMAT_2, "xarray")]
)
def test_a_notebook_can_open_results_again_and_again(folder, reader):
    command = [sys.executable, "-c", NOTEBOOK, folder, reader]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "[0.4 0.4]\n"), done.stderr


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_every_variable_opens_also_in_another_process(folder):
    with evo.open_results(folder, "fig3") as lazy:
        whole = pickle.loads(pickle.dumps(lazy)).load()
    assert whole.wait_time.values == pytest.approx([WAIT_TIMES[1e-2], WAIT_TIMES[1e-4]], abs=5e-4)
    for path in folder.glob("fig3/*.nc"):
        part = xr.load_dataset(path)
        assert whole.attrs == part.attrs
        for name in part.variables:
            assert whole[name].variable.identical(part[name].variable)


def test_labels_select_and_show_in_ncdump():
    with xr.open_dataset(FORMAT_2 / "fig3/summary.nc") as summary:
        assert summary.wait_time.sel(case="élevé") == pytest.approx(WAIT_TIMES[1e-2], abs=5e-4)
    if not shutil.which("ncdump"):
        pytest.skip("ncdump is not installed")
    dumped = subprocess.check_output(["ncdump", FORMAT_2 / "fig3/genotypes.nc"], text=True)
    assert '"A1/A2"' in dumped and '"low"' in dumped


@pytest.mark.parametrize(
    "opened",
    [
        lambda: evo.open_results(FORMAT_1, "fig3"),
        lambda: evo.open_results(FORMAT_2, "fig3"),
        lambda: xr.open_dataset(FORMAT_2 / "fig3/genotypes.nc"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_joined_sweeps_keep_their_longer_labels(tmp_path, opened):
    with opened() as first:
        first = first[["frequency"]].isel(genotype=[0])
        joined = xr.concat([first, first.assign_coords(genotype=["A1-A1/A2-A2"])], "genotype")
        joined.to_netcdf(tmp_path / "joined.nc")
    labels = xr.load_dataset(tmp_path / "joined.nc").genotype.values.tolist()
    assert labels == ["A1/A1", "A1-A1/A2-A2"]


def test_a_closed_dataset_never_reads_a_later_runs_numbers(tmp_path):
    shutil.copytree(FORMAT_2 / "fig3", tmp_path / "fig3")
    with evo.open_results(tmp_path, "fig3") as earlier:
        pass
    shutil.copytree(FORMAT_1 / "fig3", tmp_path / "fig3", dirs_exist_ok=True)
    with pytest.raises(StoreError, match="different runs"):
        earlier.wait_time.load()
