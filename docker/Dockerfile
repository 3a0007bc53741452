# From the checkout's root: docker build -f docker/Dockerfile -t pyrsurvimp .
ARG BASE=debian:13-slim
ARG MICROMAMBA=mambaorg/micromamba:2

# Debian lacks randomForestSRC. conda-forge's build is for R 4.5, as Debian's R is.
FROM ${MICROMAMBA} AS forest
COPY docker/conda.txt /tmp/
RUN micromamba create --yes --no-deps --prefix /tmp/forest --override-channels \
    --channel conda-forge --file /tmp/conda.txt

FROM ${BASE}

ENV LANG=C.UTF-8 PYRSURVIMP_PINS=/opt/pyrsurvimp/pins
WORKDIR /opt/pyrsurvimp/pins

# What the pinned packages hold is written down, for doctor to compare with later.
COPY --from=forest --chown=0:0 /tmp/forest/lib/R/library /usr/local/lib/R/site-library
COPY docker/apt.txt docker/record_versions.R ./
RUN apt-get update \
    && grep -v '^#' apt.txt | DEBIAN_FRONTEND=noninteractive xargs apt-get install -y --no-install-recommends \
    && rm -rf /var/lib/apt/lists/* \
    && Rscript -e 'invisible(loadNamespace("randomForestSRC"))' \
    && Rscript record_versions.R > r-packages.txt \
    && python3 --version | sed 's/ /==/' > python.txt

ARG WITH_CRAN=true
COPY docker/cran.txt docker/install_cran.R ./
RUN case "$WITH_CRAN" in \
      true | 1) Rscript install_cran.R cran.txt ;; \
      false | 0) ;; \
      *) echo "WITH_CRAN must be true or false" >&2; exit 1 ;; \
    esac

COPY docker/requirements.txt ./
ENV PATH=/opt/pyrsurvimp/venv/bin:$PATH
RUN python3 -m venv ../venv && pip install --no-cache-dir --no-deps -r requirements.txt

COPY pyproject.toml README.md /tmp/source/
COPY pyrsurvimp /tmp/source/pyrsurvimp
COPY r_scripts /tmp/source/r_scripts
COPY scripts/build_hook.py /tmp/source/scripts/
RUN pip install --no-cache-dir --no-deps /tmp/source && pip check && rm -rf /tmp/source \
    && useradd --create-home --uid 1000 analyst && install -d -o analyst /data

USER analyst
WORKDIR /data
RUN pyrsurvimp doctor && pyrsurvimp doctor | grep '^ok *kernels'
ENTRYPOINT ["pyrsurvimp"]
CMD ["--help"]
