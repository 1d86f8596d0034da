PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: bench fuzz demo test lint clean

demo: $(VENV)/.installed  ## Run the main job on the sample, in build/demo
	mkdir -p build/demo
	cd build/demo && "$(BIN)/riccati" demo

test: $(VENV)/.installed-dev
	"$(BIN)/python" -m compileall -q riccati_cli
	"$(BIN)/pytest" -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

FUZZ_SECONDS ?= 300
fuzz: $(VENV)/.installed  ## Fuzz the readers; an input that breaks one is kept in build/fuzz
	"$(BIN)/pip" install --quiet --editable ".[fuzz]"
	"$(BIN)/python" -m fuzz.readers build/fuzz/corpus -artifact_prefix=build/fuzz/ \
		-dict=fuzz/tokens.dict -max_total_time=$(FUZZ_SECONDS) -timeout=20

bench: $(VENV)/.installed  ## Speed and memory beside peers; SECTIONS="edges scan" picks some
	"$(BIN)/pip" install --quiet --editable ".[bench,cluster]"
	"$(BIN)/python" -m compileall -q riccati_cli
	"$(BIN)/python" -m benchmarks.speed $(SECTIONS) $(OPTIONS)

clean:
	rm -rf .venv build dist

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml $(VENV)/pyvenv.cfg
	"$(BIN)/pip" install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml $(VENV)/pyvenv.cfg
	"$(BIN)/pip" install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
