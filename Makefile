PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo install test quick lint tools benchmark pins

## Resolve the example Works against the example authorities, with no server.
demo: install
	@mkdir -p out
	$(BIN)/resolver ingest examples/authorities.csv --store out/demo.db
	$(BIN)/resolver replay examples/works.jsonl --store out/demo.db --out out/demo --overwrite
	@$(BIN)/python examples/show.py out/demo/findings.jsonl

install: .venv/installed

## Every check and every test. The tests start Kafka, Elasticsearch, Prometheus and Chromium themselves.
test: tools lint
	$(BIN)/pytest --durations=15

## The tests that need no server.
quick: .venv/installed-dev
	$(BIN)/pytest -q -m "not slow"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

tools:
	@bash .ci/install-tools

## The speed targets. DATA is a folder that has vocabularies/lcsh.csv.gz and vocabularies/mesh.csv.gz.
benchmark: tools .venv/installed-dev
	$(BIN)/python -m benchmarks.speed $(DATA)

## Rewrite constraints.txt after a change to the dependencies.
pins: .venv/installed-dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	@$(BIN)/python -m compileall -q resolver transformers_contract
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@$(BIN)/python -m compileall -q resolver transformers_contract
	@touch $@ .venv/installed
