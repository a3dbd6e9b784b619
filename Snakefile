# Run `snakemake --cores all`, and add `--configfile FILE` for a study other than the paper's.

from pathlib import Path

from csoc.pipeline import RULES

# The config that runs when none is given.
DEFAULT_CONFIG = Path(workflow.basedir, "config", "config.yaml")


include: RULES


rule all:
    """Every dataset, figure and table, and the report."""
    default_target: True
    input:
        EVERYTHING,
