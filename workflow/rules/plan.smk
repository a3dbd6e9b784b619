# Reads the config, and refuses a bad one before any job runs.

import re
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

from csoc.config.model import load
from csoc.errors import CsocError
from csoc.pipeline.plan import Plan


def make_plan():
    # csoc reads the files itself: Snakemake would merge a given file into the default one, and
    # would hide duplicate keys.
    overrides = dict(workflow.config_settings.config)
    files = [Path(file) for file in workflow.overwrite_configfiles]
    if "file" in overrides:
        files.append(Path(str(overrides.pop("file"))))
    try:
        plan = Plan(load(files or [Path(DEFAULT_CONFIG)], overrides))
        if workflow.is_main_process:
            plan.check()
            plan.forget_stale_records()
    except CsocError as error:
        raise WorkflowError(f"The config cannot run:\n{error}") from None
    return plan


PLAN = make_plan()
LAYOUT = PLAN.layout
EXPERIMENTS = PLAN.experiments

# Commands name these, not params, so that moving to another back end reruns nothing. What must
# trigger a rerun is in a digest: in a file's name, or in a param.
PYTHON = sys.executable
PLAN_FILE = str(PLAN.file)


def log_file(stem):
    return str(LAYOUT.results / "logs" / f"{stem}.log")


def benchmark_file(stem):
    return str(LAYOUT.results / "logs" / f"{stem}.tsv")


wildcard_constraints:
    name="|".join(map(re.escape, EXPERIMENTS)),
    stem="|".join(map(re.escape, PLAN.figures)),
    batch="[0-9a-f]+",
    digest="[0-9a-f]+",


report: "../report/workflow.rst"


onstart:
    PLAN.save()
