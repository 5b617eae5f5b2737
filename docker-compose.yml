# Two profiles, described in docs/containers.md. No port is published: Dask and TraCI have no authentication.
name: cosim

x-cosim: &cosim
  image: cosim:local
  build: .
  init: true
  user: ${COSIM_USER:-1000:1000}

x-folder: &folder
  - ${COSIM_FOLDER:-.}:/work

services:
  scheduler:
    <<: *cosim
    profiles: [batch]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  worker:
    <<: *cosim
    profiles: [batch]
    depends_on: [scheduler]
    deploy:
      replicas: 2
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard]
    restart: on-failure

  study:
    <<: *cosim
    profiles: [batch]
    depends_on: [scheduler, worker]
    volumes: *folder
    command: [cosim, batch, "${COSIM_STUDY:-examples/study.toml}", --scheduler, "tcp://scheduler:8786"]

  sumo:
    <<: *cosim
    profiles: [live]
    working_dir: /tmp
    command:
      - sh
      - -c
      - cosim network "$$0" --out scenario --overwrite && exec sumo -c scenario/*.sumocfg --no-step-log --remote-port 8813
      - ${COSIM_SCENARIO:-four-leg}

  controller:
    <<: *cosim
    profiles: [live]
    environment:
      COSIM_TOKEN: ${COSIM_TOKEN:-}
    command: [cosim, serve, --host, 0.0.0.0, --port, "8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/v1/health')"]
      interval: 3s
      retries: 20

  bridge:
    <<: *cosim
    profiles: [live]
    depends_on:
      sumo:
        condition: service_started
      controller:
        condition: service_healthy
    environment:
      COSIM_TOKEN: ${COSIM_TOKEN:-}
    volumes: *folder
    command:
      - cosim
      - attach
      - sumo:8813
      - --scenario=${COSIM_SCENARIO:-four-leg}
      - --controller=http://controller:8000/${COSIM_CONTROLLER:-dp-sh}
      - --cav=${COSIM_CAV:-0.5}
      - --duration=${COSIM_DURATION:-900}
