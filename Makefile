PYTHON ?= python3
BIN := .venv/bin
SYSTEM_LIBRARIES := libx11-6 libxext6 libxrender1 libgl1 libatomic1
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable

.PHONY: setup demo test lint check-guides check-latex check-papers check-windows check-network

# SUMO's wheels link to a few system libraries, even with no window.
define system_libraries
@$(BIN)/python -c "import libsumo" 2>/dev/null || { \
  echo "Installing the libraries that SUMO needs: $(SYSTEM_LIBRARIES)"; \
  as_root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
  $$as_root apt-get update -qq && $$as_root apt-get install -y -qq $(SYSTEM_LIBRARIES); }
endef

setup: .venv/installed
	$(system_libraries)

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) ".[dev]"
	touch $@ .venv/runnable

# Without the extras and the tools for development.
.venv/runnable: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	touch $@

# pip has compiled nothing, so Python must be free to keep the bytecode of what it loads.
demo: export PYTHONDONTWRITEBYTECODE =
demo: .venv/runnable
	$(system_libraries)
	$(BIN)/cosim compare redwood --controllers none,actuated,coordinated,corridor --cav 0.35 --seeds 3 \
	  --duration 600 --warmup 120 --out runs/demo

test: setup
	$(BIN)/pytest -n 2

# Slow, and not part of `test`. The top of each script says what it needs.
check-guides:
	folder=$$(mktemp -d) && trap 'rm -rf "$$folder"' EXIT && $(PYTHON) -m venv "$$folder" \
	  && "$$folder/bin/pip" install --quiet --constraint constraints.txt ".[all]" \
	  && COSIM_CACHE="$$folder/cache" "$$folder/bin/python" -P tests/support/guides.py

check-latex: setup
	@command -v pdflatex >/dev/null || { echo "This needs pdflatex, as in Debian's texlive-latex-base."; exit 1; }
	$(BIN)/pytest tests/report/test_handing_in.py -k latex

check-papers: setup
	for paper in ma2017 guo2019 tajalli2022 wang2022 lei; do \
	  $(BIN)/cosim reproduce $$paper --quick --overwrite --out results/$$paper || exit 1; done

check-windows:
	tests/platforms/wine.sh $(or $(WINE_FOLDER),build/wine)

check-network: setup
	$(BIN)/python tests/platforms/borders.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
