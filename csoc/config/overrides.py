"""`--config KEY=VALUE` and config files, as csoc reads them and as Snakemake does.

Snakemake reads both before csoc sees them, and by other rules. So csoc says where the two differ.
"""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from csoc.config import reader
from csoc.config.model import load
from csoc.errors import InputError

Groups = Sequence[Sequence[str]]  # the words after each --config


def read(groups: Groups) -> dict[str, Any]:
    """All the words as keys and values. A dotted key goes inside a section."""
    merged: dict[str, Any] = {}
    for entry in (entry for group in groups for entry in group):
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


def with_nulls(value: Any) -> Any:
    """What Snakemake made of --config, where it leaves `null` as text."""
    if isinstance(value, Mapping):
        return {key: with_nulls(item) for key, item in value.items()}
    return None if isinstance(value, str) and value.lower() in ("~", "null") else value


def _snakemake_value(text: str) -> Any:
    for parse in (int, float, {"True": True, "False": False}.__getitem__):
        with suppress(ValueError, KeyError):
            return parse(text)
    with suppress(yaml.YAMLError):
        return yaml.load(text, yaml.BaseLoader)
    return text


def read_as_snakemake(groups: Groups) -> dict[str, Any] | None:
    """It takes the last --config only, and tries Python's numbers first. None if it would fail."""
    merged: dict[str, Any] = {}
    for entry in groups[-1] if groups else ():
        key, _, text = entry.partition("=")
        if not re.fullmatch(r"[a-zA-Z_][\w-]*\w", key):
            return None
        merged = reader.merge(merged, {key: _snakemake_value(text.strip("'\""))})
    return with_nulls(merged)


def _word(key: str, value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"\w[\w./+-]*", value):
        if key in ("results", "store", "file") and not isinstance(_snakemake_value(value), str):
            return f"{key}=./{value}"  # a folder that looks like a number
        return f"{key}={value}"
    text = json.dumps(value, ensure_ascii=False)
    # Snakemake strips the quotes at the two ends, and a space keeps them from being there.
    return f"{key}= {text} " if isinstance(value, str) else f"{key}={text}"


def spelling(values: Mapping[str, Any]) -> str:
    """One --config that means these values to csoc and to Snakemake alike."""
    return shlex.join(["--config", *(_word(key, value) for key, value in values.items())])


def disagreement(files: Sequence[Path], groups: Groups) -> str | None:
    """A warning if Snakemake would make another config of these words than csoc does."""

    def outcome(values: dict[str, Any]) -> Any:
        file = str(values.pop("file", ""))
        return Path(file), load(files, values).resolved()

    try:
        ours = outcome(read(groups)) if groups else None
    except InputError:  # there is nothing to compare with
        return None
    with suppress(InputError):
        theirs = read_as_snakemake(groups)
        if ours is None or (theirs is not None and outcome(theirs) == ours):
            return None
    return (
        "Snakemake reads this --config otherwise than csoc does: it takes only the last --config, "
        "no dotted key, and as a number whatever looks like one. This means the same to both:\n  "
        + spelling(read(groups))
    )


def groups_in(arguments: Sequence[str]) -> list[list[str]]:
    """The words after each --config of a Snakemake command line."""
    groups: list[list[str]] = []
    inside = False
    for word in arguments:
        if word.startswith("-"):
            flag, _, value = word.partition("=")
            if flag in ("--config", "-C"):
                groups.append([value] if value else [])
            inside = word in ("--config", "-C")
        elif inside:
            groups[-1].append(word)
    return groups


def _outline(value: Any) -> Any:
    """The keys and lists of a config, without the values."""
    if isinstance(value, Mapping):
        return {str(key): _outline(item) for key, item in value.items()}
    return [_outline(item) for item in value] if isinstance(value, list) else None


def snakemake_trouble(file: Path) -> str | None:
    """Why Snakemake would refuse or misread a file that csoc has read, if it would."""
    try:
        text = file.read_bytes().decode()
    except UnicodeDecodeError:
        return "it reads UTF-8 only"
    if "\0" in text:
        return "it reads UTF-8 only"
    with suppress(ValueError):
        json.loads(text)
        return None
    lines = [number for number, line in enumerate(text.splitlines(), 1) if "\xa0" in line]
    hint = f" (line {lines[0]} has a no-break space)" if lines else ""
    try:
        if _outline(yaml.safe_load(text)) != _outline(reader.read(file)):
            return f"it finds other keys in it{hint}"
    except (yaml.YAMLError, ValueError) as error:
        return f"it cannot parse it{hint or ': ' + ' '.join(str(error).split())}"
    return None
