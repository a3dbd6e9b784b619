"""Whole Snakemake runs on two cores, from an empty results folder."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

ROOT = Path(__file__).parent.parent


def _run(config: Path | dict[str, Any], *arguments: str) -> tuple[float, dict[str, float]]:
    """The wall time, and the peak resident memory in MB of each rule that Snakemake measures."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if isinstance(config, dict):
            (folder / "study.json").write_text(json.dumps({"experiments": {"study": config}}))
            config = folder / "study.json"
        command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "2"]
        command += ["--snakefile", str(ROOT / "Snakefile"), "--configfile", str(config)]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        peaks: dict[str, float] = {}
        for file in folder.rglob("logs/*.tsv"):
            rule, peak = file.name.split(".")[0], pd.read_csv(file, sep="\t")["max_rss"].max()
            peaks[rule] = max(peak, peaks.get(rule, 0))
        return seconds, peaks


def _report(label: str, seconds: float, peaks: dict[str, float]) -> None:
    memory = "".join(f"  {rule} {peak:.0f} MB" for rule, peak in sorted(peaks.items()))
    print(f"{label:42}{seconds:6.1f} s{memory}")


def configs() -> None:
    """The shipped configs."""
    for name in ("config", "beyond", "backgrounds"):
        _report(f"config/{name}.yaml", *_run(ROOT / "config" / f"{name}.yaml"))


def memory() -> None:
    """One cell's peak memory as its work grows."""
    cell = {"kind": "action_table", "n": 1, "s": -1, "steps_per_period": 200, "resamples": 0}
    for trajectories, periods in ((10**5, 5), (10**5, 50), (10**6, 5), (10**7, 5)):
        config = cell | {"trajectories": trajectories, "periods": periods}
        _report(f"{trajectories:,} paths, {periods} periods", *_run(config, "datasets"))


def grid() -> None:
    """A grid of 1,000 small cells."""
    config = {
        "kind": "action_table",
        "n": {"from": 0, "to": 9, "step": 1},
        "steps_per_period": {"from": 100, "to": 590, "step": 10},
        "periods": 1,
        "trajectories": 256,
    }
    _report("planning 1,000 cells (--dry-run)", *_run(config, "--dry-run"))
    _report("running them, with table, figure, report", *_run(config))
