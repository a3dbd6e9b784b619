"""The claims that an experiment's ensembles test.

Each check looks only at the cells that the claim speaks of, and gives no row if there are none.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from csoc.analysis import cells, exact
from csoc.analysis.labels import each
from csoc.report.claim import Claim, verdict

SIGMAS = 4
FEWEST = 30  # trajectories, below which a standard error is itself too uncertain to judge by
CURVATURE_TOLERANCE = 0.1


def _within(values: xr.DataArray, scope: xr.DataArray) -> np.ndarray:
    values, scope = xr.broadcast(values, scope)
    return values.values[scope.values]


def _span(values: np.ndarray, form: str = ".3f") -> str:
    low, high = (format(value, "z" + form) for value in (values.min(), values.max()))
    return (low if low == high else f"{low} to {high}").replace("-", "−")


def settled(ds: xr.Dataset) -> xr.DataArray:
    """Cells with k_y = 0 and a horizon of two or more periods over which the start averages out."""
    quarters = 4 * ds["steps"] / ds["steps_per_period"]
    return (quarters >= 8) & (quarters % 1 == 0) & ~ds["lost"] & (ds.get("ky", 0) == 0)


def action_table(result: xr.Dataset) -> Iterator[Claim]:
    ds = cells.summary(result)
    em, kin = ds.sel(component="em"), ds.sel(component="kin")
    scope = settled(em) & (em["n"] <= 1)
    if scope.any():
        allowed = SIGMAS * em["action_sem"] + 2 * abs(em.get("action_cv_bias", 0 * em["n"])).fillna(
            0
        )
        raw, physical = (
            em[name] - em["action_theory"] for name in ("action_raw_mean", "action_mean")
        )
        yield Claim(
            "The mean em action is the Dirac–Landau value −(n + ½).",
            f"In {int(scope.sum())} cells with n ≤ 1 the raw mean is off by "
            f"{_span(_within(raw, scope))}. With the counterterm, z is "
            f"{_span(_within(physical / em['action_sem'], scope), '.2f')}.",
            verdict(*(_within(abs(gap) <= allowed, scope).all() for gap in (raw, physical))),
        )
    if (scope := settled(kin)).any():
        zero = abs(kin["action_raw_mean"]) <= SIGMAS * kin["action_raw_sem"] + 1e-9
        yield Claim(
            "The kinetic action is zero.",
            f"Its raw mean is {_span(_within(kin['action_raw_mean'], scope))}, and agrees with 0 "
            f"in {_within(zero, scope).sum()} of {int(scope.sum())} cells. The physical value is "
            "set to 0.",
            verdict(_within(zero, scope).all(), not _within(kin["action_mean"], scope).any()),
        )
    if "action_limit" in em and (scope := em["action_limit"].notnull() & (em["ky"] == 0)).any():
        gap = em["action_limit"] + em["n"] + 0.5
        allowed = SIGMAS * em["action_limit_error"] + 1e-9
        offset = (em["action_cv_mean"] - em["action_theory"]).sel(periods=em["periods"].min())
        yield Claim(
            "At long horizons each level has the em action −(n + ½).",
            f"For n = {_span(_within(em['n'], scope), '.0f')} the extrapolated value, with the "
            f"counterterm, is off by {_span(_within(gap, scope), '.4f')}, with uncertainties of "
            f"up to {_within(em['action_limit_error'], scope).max():.4f}. At the shortest horizon "
            f"it is off by {_span(_within(offset, scope))}.",
            verdict(*(_within(abs(gap - cut) <= allowed, scope).all() for cut in (0.5, 0))),
        )


def stability(result: xr.Dataset) -> Iterator[Claim]:
    em = cells.summary(result).sel(component="em")
    scope = (em["n"] == 0) & (em["ky"] == 0) & (em["steps"] > 1) & ~em["lost"]
    if scope.any():
        xi0 = each(lambda start: 0.0 if start == "origin" else float(start), em["xi0"])
        settings = em["integrator"], xi0, em["steps_per_period"], em["steps"].clip(1)
        expected = each(exact.discrete_em, *settings)
        raw, z = (
            _within((em[name] - expected) / em["action_sem"], scope)
            for name in ("action_raw_mean", "action_mean")
        )
        yield Claim(
            "The action relaxes from its starting value to the Dirac–Landau plateau, and stays "
            "there while the step is fine enough.",
            f"At {len(z)} points with n = 0, z against the scheme's exact mean is "
            f"{_span(z, '.2f')}, with the counterterm. {int(em['lost'].sum())} points are lost.",
            verdict(*((abs(scores) <= SIGMAS).all() for scores in (raw, z))),
        )


def local_optimality(result: xr.Dataset) -> Iterator[Claim]:
    ds = cells.summary(result)
    ratio, error = ds["curvature_ratio"], ds["curvature_ratio_sem"]
    usable = ~ds["lost"].any("amplitude") & ratio.notnull()
    optimal, wrong = usable & (ds["detune"] == 1), usable & (ds["detune"] != 1)
    # The fitted minimum is at −b/2c. It counts as 0 within a fiftieth of the range of R.
    reach = ds["amplitude"].max()
    rise = ratio * ds["excess_action_theory"].max("amplitude")
    centred = ~(abs(ds["slope"]) > SIGMAS * ds["slope_sem"] + 2 * rise / reach / 50)
    is_bowl = centred & (ratio > SIGMAS * error)
    powerful = SIGMAS * error < 1  # or a true bowl could not be told from none
    if (scope := optimal & powerful).any():
        minimum = -ds["slope"] * reach / (2 * rise)
        where = f", and the minimum is at {_span(_within(minimum, scope))} of the range of R"
        yield Claim(
            "The mean action has a minimum at R = 0 under tangent perturbations.",
            f"The fitted curvature is above 0 by more than {SIGMAS} standard errors in "
            f"{_within(ratio > SIGMAS * error, scope).sum()} of {int(scope.sum())} cells"
            f"{where if ds.sizes['amplitude'] > 2 else ''}.",
            verdict(_within(is_bowl, scope).all()),
        )
        agrees = abs(ratio - 1) <= CURVATURE_TOLERANCE + SIGMAS * error
        cycle = ds["policy"] == "cycle"
        for part, which in ((cycle, "the paper's policy"), (~cycle, "other tangent policies")):
            if (scope & part).any():
                yield Claim(
                    f"The curvature is ½mc²T, for {which}.",
                    f"It is {_span(_within(ratio, scope & part))} of that, with standard errors up "
                    f"to {_within(error, scope & part).max():.1g}. The bar is 10%.",
                    verdict(_within(agrees, scope & part).all()),
                )
    if (scope := wrong & powerful).any():
        base = ds["baseline_action"]
        beside = (
            f", against {_span(_within(base, optimal))} for the optimal one"
            if optimal.any()
            else ""
        )
        yield Claim(
            "The bowl confirms that the drift is the optimal one.",
            f"Around wrong drifts (wˣ times {_span(_within(ds['detune'], scope), 'g')}) there is a "
            f"bowl at R = 0 in {_within(is_bowl, scope).sum()} of {int(scope.sum())} cells, of "
            f"curvature {_span(_within(ratio, scope))}. Their raw action is "
            f"{_span(_within(base, scope))}{beside}.",
            verdict(not _within(is_bowl, scope).any()),
        )
