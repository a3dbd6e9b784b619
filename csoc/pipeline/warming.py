"""Does once what each job of some kind would do first. Nothing here may start a thread."""

import io
from importlib import import_module

import csoc.pipeline.jobs  # noqa: F401

_MODULES = {
    "simulate": ("csoc.store.fill", "csoc.ensembles.compute", "dask.threaded"),
    "search": ("csoc.store.fill", "csoc.levels.record", "dask.threaded"),
    "aggregate": ("csoc.store.results", "csoc.store.gather", "csoc.analysis.convergence"),
    "read": ("csoc.store.results",),
    "draw": ("csoc.figures.render", "csoc.figures.actions"),
    "report": ("csoc.report.page",),
    "claims": ("csoc.report.derived",),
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


def warm(job: str) -> None:
    """Besides the jobs' own names, "kernel" and "figure" are the slow first use of those."""
    for module in _MODULES.get(job, ()):
        import_module(module)
    if first := {"kernel": _first_kernel, "figure": _first_figure}.get(job):
        first()
