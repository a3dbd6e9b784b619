"""What the Snakemake workflow runs: the plan of a config, and its jobs."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent

# A wheel carries the workflow inside the package; a checkout has it beside the package.
WORKFLOW = (_PACKAGE if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parent) / "workflow"
RULES = str(WORKFLOW / "rules" / "all.smk")
