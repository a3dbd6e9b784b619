"""Where chunks run. None of this changes a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

QUEUES = ("slurm", "pbs", "sge", "lsf")
KINDS = ("local", "distributed", "scheduler", *QUEUES)


@dataclass(frozen=True)
class Backend:
    """The config's `backend` section, after validation."""

    kind: str = "local"
    address: str | None = None
    jobs: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)
    timeout: float = 30.0
    worker_timeout: float | None = None

    @property
    def external(self) -> bool:
        """Whether the workers are other than this job's own cores."""
        return self.kind not in ("local", "distributed")

    @property
    def patience(self) -> float:
        """How long to go on with no worker. A queue may take hours to start one."""
        return self.worker_timeout or (6 * 3600.0 if self.kind in QUEUES else 60.0)
