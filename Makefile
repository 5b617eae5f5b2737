PYTHON ?= python3
BIN := .venv/bin
SYSTEM_LIBRARIES := libx11-6 libxext6 libxrender1 libgl1 libatomic1

.PHONY: setup demo test lint

# SUMO's wheels link to a few system libraries, even with no window.
setup: .venv/installed
	@$(BIN)/python -c "import libsumo" 2>/dev/null || { \
	  echo "Installing the libraries that SUMO needs: $(SYSTEM_LIBRARIES)"; \
	  as_root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	  $$as_root apt-get update -qq && $$as_root apt-get install -y -qq $(SYSTEM_LIBRARIES); }

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: setup
	$(BIN)/cosim compare redwood --controllers none,actuated,retimed,arterial-dp,lagrangian --cav 0.35 --seeds 3 \
	  --duration 600 --warmup 120 --out runs/demo

test: setup
	$(BIN)/pytest -n 2

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
