"""The config that a subcommand was given."""

from pathlib import Path
from typing import Any

from csoc.config import reader
from csoc.config.model import load, validate
from csoc.errors import InputError
from csoc.pipeline.plan import Plan
from csoc.store import atomic
from csoc.store.layout import Layout

DEFAULT = Path("config/config.yaml")


def _nested(entries: list[str]) -> dict[str, Any]:
    """KEY=VALUE words as keys and values."""
    merged: dict[str, Any] = {}
    for entry in entries:
        key, equals, text = entry.partition("=")
        if not key or not equals:
            raise InputError(f"--config takes KEY=VALUE, not {entry!r}")
        try:
            value = reader.parse(f"value: {text}")["value"]
        except InputError as error:
            raise InputError(f"--config {key}: {error}") from None
        for name in reversed(key.split(".")):
            value = {name: value}
        merged = reader.merge(merged, value)
    return merged


def plan_of(config: Path | None, overrides: list[str]) -> Plan:
    if config is None and not DEFAULT.exists():
        raise InputError(
            f"there is no {DEFAULT} here: name a config file, or make a study with `csoc init DIR`"
        )
    return Plan(load([config or DEFAULT], _nested(overrides)))


def plan_or_last_run(target: Path | None, overrides: list[str]) -> Plan:
    """The plan of a config file, or of the last run in a results folder."""
    if target is None or not target.is_dir():
        return plan_of(target, overrides)
    layout = Layout(target)
    if not (name := atomic.read_json(layout.last_run).get("plan")):
        raise InputError(f"{target} is not a results folder: no run has started in it")
    config = Plan.load(layout.plans / name).config.resolved() | {"results": str(target)}
    return Plan(validate(reader.merge(config, _nested(overrides))))
