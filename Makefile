BIN := .venv/bin

.PHONY: demo test test-long lint docs figures notebooks bench calibration sbc coverage analysis advice quantities agreement fuzz

demo: .venv/.plain  ## Analyse the Rappahannock table, and write demo/report.html
	mkdir -p demo
	$(BIN)/bayestag analyze rappahannock --reporting 0.43,0.05 --seed 1 --out demo/report.html --overwrite

test: .venv/.dev  ## The tests, with every example of the docs
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m "not long"

test-long: .venv/.dev  ## The tests that compile a PyMC model, or that run for up to minutes
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m long

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python .ci/layout.py bayestag

docs: .venv/.dev  ## The manual, in site/
	$(BIN)/mkdocs build --strict

figures: .venv/.dev  ## Draw the manual's pictures, and write its example spreadsheets
	$(BIN)/python tools/example_study.py
	$(BIN)/python tools/figures.py

notebooks: .venv/.dev  ## Run the notebooks, and store their outputs
	$(BIN)/python notebooks/run.py

bench: .venv/.dev  ## Speed against JAGS and Stan, and of reading; see docs/benchmarks.md
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.scaling

calibration: .venv/.plain  ## The error rates of the checks, and Jiang's simulations
	$(BIN)/python -m benchmarks.checks
	$(BIN)/python -m benchmarks.boundaries
	$(BIN)/python -m benchmarks.jiang

coverage: .venv/.plain  ## Intervals and warnings against the truth, at any rates
	$(BIN)/python -m benchmarks.coverage
	$(BIN)/python -m benchmarks.overdispersion

analysis: .venv/.plain  ## The coverage and the findings of bt.analyze, when assumptions fail
	$(BIN)/python -m benchmarks.analysis

advice: .venv/.plain  ## Forecasts, retrospectives and sample sizes against the truth
	$(BIN)/python -m benchmarks.advice

quantities: .venv/.plain  ## Every reported quantity against untagged animals, in random studies
	$(BIN)/python -m benchmarks.quantities

agreement: .venv/.plain  ## The draws of bt.fit against those of pm.sample
	$(BIN)/python -m benchmarks.agreement

fuzz: .venv/.plain  ## Damaged formulas and files must give only results and our own errors
	$(BIN)/python -m benchmarks.fuzz

sbc: .venv/.plain  ## Simulation-based calibration of the four families
	$(BIN)/python -m benchmarks.sbc

.venv/.plain: pyproject.toml
	sh .ci/setup .
	touch $@

.venv/.dev: pyproject.toml
	sh .ci/setup '.[dev]'
	touch $@ .venv/.plain
