# Run in the checkout:  micromamba create --file environment.yml
name: gvlib
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder reads no range here.
  - beautifulsoup4>=4.13.1
  - filelock>=3.32
  - ipykernel>=6.17.1
  - ipython>=7.34
  - jupyter_client>=7.4.9
  - jupyterlab>=4.0
  - lazy-loader>=0.4
  - llvmlite>=0.42
  - loky>=3.4
  - matplotlib-base>=3.8
  - nbclient>=0.8
  - nbformat>=5.9.2
  - numba>=0.59
  - numpy>=1.26
  - pandas>=2.1.1
  - papermill>=2.6
  - psutil>=5.9.5
  - python-flint>=0.8
  - rapidfuzz>=3.6.1
  - scipy>=1.12
  - threadpoolctl>=3.5
  - tqdm>=4.66.1
  - pip
  - pip:
      - pylatexenc>=2.11  # conda-forge has only 2.10, which cannot escape a subscript.
      - --editable .
