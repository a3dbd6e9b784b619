"""The three versions, and the digest that names everything stored."""

import hashlib
import json

__version__ = "1.2.0"

# Raise when the same settings would give other per-trajectory numbers. It is part of every
# ensemble's key, so older samples are then never mixed in.
NUMERICS = 1

# Raise, and add a migration, when a stored dataset or chunk changes its layout.
FORMAT = 1


def digest(value: object, length: int = 16) -> str:
    """Hex digits that depend on a JSON value alone, not on the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:length]
