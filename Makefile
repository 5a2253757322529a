# Every target installs what it needs into .venv first.
PYTHON ?= python3
BIN := .venv/bin
FKMWC := $(BIN)/fkmwc
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# The experiments beside the paper's tables.
STUDIES := control equivalence convergence lambda defaults untuned starts outliers literal
# Datasets are fetched after a question about their terms; `make paper YES=--yes` answers it.
YES ?=

.PHONY: examples install demo test test-slow coverage lint recheck wheel-check datasets tune literal-tune \
	paper $(STUDIES) report results bench quality ablation

install: .venv/dev

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

.venv/dev: .venv/base
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@

demo: .venv/base
	$(FKMWC) run

test: install
	$(PYTEST) -m "not slow"

test-slow: install
	$(PYTEST) -m slow

coverage: install
	$(PYTEST) --cov --cov-report term --cov-report html

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Reruns JAFFE and Yale, and fails unless they agree with the committed results.
recheck: .venv/base
	rm -rf build/recheck
	mkdir -p build/recheck
	cd build/recheck && FKMWC_DATA="$(abspath $(or $(FKMWC_DATA),datasets))" \
		../../$(FKMWC) run ../../configs/paper.yaml --datasets JAFFE,Yale --out .
	$(BIN)/python benchmarks/compare_results.py build/recheck results/paper

wheel-check: install
	bash .ci/check-install

# A failed or refused download leaves that dataset marked as missing in the tables.
datasets: .venv/base
	-$(FKMWC) datasets fetch $(YES)

# Searches the grids, from whose stored runs `paper` takes its settings.
tune: datasets
	$(FKMWC) run configs/tune.yaml --skip-missing

# Searches the grids, and rewrites configs/literal.yaml. A fit on AR is slow under the authors' rule.
literal-tune: datasets
	$(FKMWC) run configs/literal-tune.yaml --skip-missing
	$(FKMWC) choose --results results/literal-tune --repeats 10 --repeats AR=5 -o configs/literal.yaml

paper $(STUDIES): datasets
	$(FKMWC) run configs/$@.yaml --skip-missing

report: .venv/base
	$(FKMWC) report --results results/paper

# Everything in results/, in order.
results: datasets
	$(MAKE) -j1 tune paper literal-tune $(STUDIES) report

# Renews the output and pictures of docs/examples.md. It downloads a sentence model of 90 MB.
examples: .venv/base
	$(BIN)/pip install --quiet --no-compile huggingface-hub onnxruntime 'tokenizers>=1'
	$(BIN)/python docs/examples/refresh.py

bench: .venv/base
	$(BIN)/pip install --quiet --no-compile --editable '.[bench]'
	$(BIN)/python -m benchmarks.speed $(ARGS)

# The default beside its peers, on the folder FKMWC_SUITE or else on the sets that pip can supply.
quality: .venv/base
	$(BIN)/pip install --quiet --no-compile --editable '.[bench]'
ifdef FKMWC_SUITE
	$(FKMWC) run configs/suite.yaml
	$(BIN)/python -m benchmarks.default
else
	$(BIN)/python -m benchmarks.suite build/suite
	FKMWC_SUITE=$(CURDIR)/build/suite $(FKMWC) run configs/suite.yaml --datasets tables,images --out build/quality
	FKMWC_SUITE=build/suite FKMWC_SCORES=build/quality $(BIN)/python -m benchmarks.default kinds variants memberships posterior
endif

# What the default loses without each of its parts, on the folder FKMWC_SUITE.
ablation: install
	$(BIN)/python -m benchmarks.ablation
