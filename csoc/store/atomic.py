"""Files and folders that appear whole or not at all."""

import ctypes
import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

STAGING = ".staging"


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A new path to build something at, on the file system of `folder`. It is cleared after."""
    (folder / STAGING).mkdir(parents=True, exist_ok=True)
    path = folder / STAGING / uuid.uuid4().hex
    try:
        yield path
    finally:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def write_json(path: Path, value: Any) -> None:
    with staged(path.parent) as draft:
        draft.write_text(json.dumps(value), encoding="utf-8")
        draft.replace(path)


def read_json(path: Path) -> dict[str, Any]:
    """A JSON object, or an empty one if the file is missing or is anything else."""
    try:
        value = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return value if isinstance(value, dict) else {}


def publish(draft: Path, target: Path) -> bool:
    """Move a folder into place unless one is there already, and say whether it moved."""
    try:
        draft.rename(target)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
            raise
        return False
    return True


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths in one step, where the system can: Linux on a local file system."""
    at_working_directory, exchange = -100, 2
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    arguments = (
        at_working_directory,
        os.fsencode(first),
        at_working_directory,
        os.fsencode(second),
    )
    return renameat2 is not None and renameat2(*arguments, exchange) == 0


def discard(path: Path, folder: Path) -> None:
    """Delete a folder so that no reader finds half of it."""
    with staged(folder) as grave:
        try:
            path.rename(grave)
        except FileNotFoundError:
            return


def replace_folder(draft: Path, target: Path) -> None:
    """Put a staged folder in the place of another. A reader never finds a mixture of the two."""
    while not (publish(draft, target) or _exchange(draft, target)):
        with staged(target.parent) as old:
            target.rename(old)
            if publish(draft, target):
                return
