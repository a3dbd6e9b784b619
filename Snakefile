# Run `snakemake --cores all`, and add `--configfile FILE` for a study other than the paper's.

from csoc.pipeline import RULES


include: RULES


rule all:
    """Every dataset, figure and table, and the report."""
    default_target: True
    input:
        EVERYTHING,
