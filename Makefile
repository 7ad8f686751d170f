BIN := .venv/bin

.PHONY: demo test acceptance lint bench setup setup-dev

demo: setup  ## the paper's scenario through the whole chain, into a new folder under runs/
	$(BIN)/widra loopback

test: setup-dev  ## the quick tests
	$(BIN)/pytest -q -n 2 -m "not acceptance"

acceptance: setup-dev  ## the longer runs behind the figures in the docs
	$(BIN)/pytest -q -n 2 -m acceptance

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup-dev  ## speed and memory, as ratios from one run
	$(BIN)/python -m benchmarks

setup:
	@scripts/setup.sh

setup-dev: setup
	@scripts/setup.sh dev
