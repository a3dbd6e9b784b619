"""Does once what each job of some kind would do first. Nothing here may start a thread."""

import io
import sys
from importlib import import_module

import csoc.pipeline.jobs  # noqa: F401

_MODULES = {
    "simulate": ("csoc.store.fill", "csoc.ensembles.compute", "dask.threaded"),
    "search": ("csoc.store.fill", "csoc.levels.record", "dask.threaded"),
    "aggregate": ("csoc.store.results", "csoc.store.gather", "csoc.analysis.convergence"),
    "read": ("csoc.store.results",),
    "draw": ("csoc.figures.render", "csoc.figures.actions"),
    "report": ("csoc.report.page",),
}


def _first_kernel() -> None:
    from csoc.ensembles.blocks import Block
    from csoc.ensembles.compute import compute
    from csoc.ensembles.spec import Ensemble
    from csoc.states.landau import Landau

    compute(Block(Ensemble(Landau(), 1.0, 4, 0), (1,), (0.0,), range(1)))


def _first_figure() -> None:
    from csoc.figures import render

    with render.styled():
        figure = render.Sheet((1, 1))
        figure.text(0, 0, r"a $\mathrm{a}\,\hbar T_c$")
        figure.savefig(io.BytesIO(), format="png")


def _derive_claims() -> None:
    from csoc.report import derived

    derived.evidence()


_FIRST_USES = {"kernel": _first_kernel, "figure": _first_figure, "claims": _derive_claims}


def can_do(job: str) -> bool:
    """Once Dask has been hidden, a job that needs it must have a process of its own."""
    has_dask = sys.modules.get("dask", True) is not None
    return has_dask or job not in ("simulate", "search", "kernel", "aggregate")


def warm(job: str) -> None:
    """`job` is a key of `_MODULES` or of `_FIRST_USES`."""
    if job == "read":  # a run that only draws has no use for Dask, which xarray would load
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    if can_do(job):
        for module in _MODULES.get(job, ()):
            import_module(module)
        if job in _FIRST_USES:
            _FIRST_USES[job]()
