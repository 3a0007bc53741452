# R, Python and rpy2 from conda-forge, which needs no root. scripts/setup builds .venv from this.
# For an environment of your own: conda env create --file environment.yml, then pip install .
name: pyrsurvimp
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.13,<3.15
  - pip
  - rpy2>=3.6
  - r-base>=4.5
  - r-survival
  # Each of the rest serves one method or model.
  - r-e1071
  - r-earth
  - r-glmnet
  - r-jomo
  - r-lme4
  - r-mass
  - r-mice
  - r-nnet
  - r-randomforestsrc
  - r-ranger
  - r-riskregression
  - r-matchit
