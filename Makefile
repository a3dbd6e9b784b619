# A bootstrap for a machine with only Python and make. In an active environment, call
# snakemake and pytest directly.
PYTHON ?= python3

.PHONY: reproduce test faults

reproduce: .venv/ready
	.venv/bin/snakemake --cores all

test: .venv/ready
	.venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

faults: .venv/ready
	.ci/cluster .venv/bin/pytest -m faults tests

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --constraint constraints.txt --editable '.[cluster,test]'
	touch $@
