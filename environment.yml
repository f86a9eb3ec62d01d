# In a clone: conda env create --file environment.yml, and then conda activate evo.
name: evo
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.14.*=*_cp314  # the build that is not free-threaded
  - matplotlib-base
  - netcdf4
  - numba>=0.62,<0.69
  - numpy
  - pandas
  - scipy
  - xarray
  - pip
  # evo itself, with Snakemake and whatever else it needs. For a cluster, write .[slurm].
  - pip:
      - .
