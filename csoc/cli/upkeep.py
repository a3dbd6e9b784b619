"""`csoc status`, `csoc verify` and `csoc prune`."""

from collections import Counter
from pathlib import Path

from csoc.cli import text
from csoc.cli.configs import DEFAULT, plan_of, plan_or_last_run
from csoc.errors import InputError, StoreError
from csoc.store import activity, atomic, coverage, maintenance
from csoc.store.chunks import ChunkStore
from csoc.store.layout import Layout


def status(config: Path | None, overrides: list[str]) -> None:
    plan = plan_or_last_run(config, overrides)
    store, active = ChunkStore(plan.layout.store), activity.active_keys(plan.layout.running)
    rows: list[list[object]] = []
    for name, experiment in plan.experiments.items():
        cells: Counter[str] = Counter()
        lacking = 0
        # A cell is done when it is done in each of the experiment's grids.
        for blocks in zip(*(grid.blocks for grid in experiment.grids.values()), strict=True):
            gaps = [gap for b in blocks for gap in coverage.gaps(b, store.chunks(b.ensemble.key))]
            running = any(gap.block.ensemble.key in active for gap in gaps)
            cells["running" if running else "missing" if gaps else "done"] += 1
            lacking += sum(gap.steps for gap in gaps)
        stored = plan.layout.stored_digest(name)
        dataset = "current" if stored == experiment.digest else "outdated" if stored else "missing"
        counts = (cells[state] for state in ("done", "running", "missing"))
        rows.append([name, cells.total(), *counts, f"{lacking:.3g}", dataset])
    head = ["experiment", "cells", "done", "running", "missing", "steps left", "dataset"]
    print(text.columns([head, *rows]))


def verify(config: Path | None, overrides: list[str], repair: bool) -> int:
    layout = plan_or_last_run(config, overrides).layout
    if not layout.results.is_dir():
        raise StoreError(f"there is no results folder at {layout.results}")
    found = list(maintenance.damage(layout))
    for each in found:
        print(each.message)
    if not found:
        print(f"No damage in {layout.results}.")
    elif repair:
        maintenance.repair(layout, found)
        print(f"{len(found)} marked. The next run of the workflow computes them again.")
    else:
        print(f"{len(found)} damaged. Add --repair to have the next run compute them again.")
    return int(bool(found) and not repair)


def prune(configs: list[Path], overrides: list[str], delete: bool) -> None:
    files = configs or sorted(p for p in DEFAULT.parent.glob("*") if p.suffix in (".yaml", ".yml"))
    if not files:
        raise InputError(f"there is no config in {DEFAULT.parent}/: name those that use the store")
    plans = [plan_of(file, overrides) for file in files]
    wanted = set().union(*(plan.keys() for plan in plans))
    layouts: dict[Path, Layout] = {plan.layout.store.resolve(): plan.layout for plan in plans}
    unused = {layout: maintenance.unused(layout, wanted) for layout in layouts.values()}
    print(f"Keeping what these use: {', '.join(map(str, files))}")
    total = 0
    for folder in (folder for folders in unused.values() for folder in folders):
        size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
        total += size
        what = (
            "left by a killed run"
            if folder.parent.name == atomic.STAGING
            else maintenance.cell(folder)
        )
        print(f"{folder}  {text.size(size)}  {what}", flush=True)
    if not (count := sum(map(len, unused.values()))):
        print("Nothing to prune.")
    elif delete:
        for layout, folders in unused.items():
            maintenance.remove(layout, folders)
        print(f"Deleted {count}, {text.size(total)}.")
    else:
        print(f"{count} unused, {text.size(total)}. Nothing was deleted: add --delete to do so.")
