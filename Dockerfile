# Any Debian 12 image will do as the base.
ARG BASE=debian:bookworm-slim
FROM ${BASE}

# SUMO's wheels link to these X and GL libraries even with no window.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        ca-certificates python3 python3-venv libx11-6 libxext6 libxrender1 libgl1 libatomic1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 cosim \
    && install -d -o cosim /work

# A generic CPU, so that the kernels compiled here serve on any machine.
ENV PATH=/opt/cosim/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/cosim/kernels \
    NUMBA_CPU_NAME=generic \
    COSIM_CACHE=/var/cache/cosim/files \
    MPLCONFIGDIR=/var/cache/cosim/matplotlib \
    PYTHONUNBUFFERED=1

# Behind a proxy with its own certificates, mount their file and name it here.
ARG PIP_CERT
COPY . /usr/src/cosim
RUN python3 -m venv /opt/cosim \
    && pip install --no-cache-dir --constraint /usr/src/cosim/constraints.txt "/usr/src/cosim[all]" \
    && rm -rf /usr/src/cosim/build

# Compile every controller's kernels by running it. The cache is open to all, since Compose may set another user.
RUN set -e; for name in $(python -c "from cosim.registry import registered; print(*registered())"); do \
        cosim run redwood --controller "$name" --cav 0.5 --duration 150 --set warmup=0 --no-report --out "/tmp/warm/$name"; \
    done; \
    cosim report /tmp/warm/none; \
    cosim export /tmp/warm/none --out /tmp/warm/none.trj; \
    cosim conflicts /tmp/warm/none.trj; \
    rm -rf /tmp/warm; \
    chmod -R a+rwX /var/cache/cosim

USER cosim
WORKDIR /work
CMD ["cosim", "--help"]
