"""Asking for a precision."""

import numpy as np
import pytest
import xarray as xr

import csoc
from csoc import Background, Landau
from csoc.errors import InputError
from csoc.physics import reasons
from tests.study import Study, in_memory, kill_tree, wait_for
from tests.truths import CUBIC, SLOPE, TRUTHS, coverage, table

pytestmark = pytest.mark.lengthy

FIELD = table(background=CUBIC, periods=[0.13, 0.5], tolerance=1e-3)
NODES = table(n=[2, 3], periods=0.2, tolerance=2e-2)


@pytest.mark.parametrize("name", TRUTHS)
def test_two_errors_cover_the_truth_and_are_not_inflated(name):
    """Of 12 honest intervals, over 4 miss once in 10,000 runs. `benchmarks errors` has 100."""
    tolerance = 1e-2 if name == "slope" else 1e-3
    found = coverage(name, tolerance, 12)
    assert (found.covered >= 8, found.met) == (True, 12)
    assert found.error < max(3 * found.rms, tolerance / 10)


def test_the_known_values_are_right():
    assert TRUTHS["cubic"][2] == pytest.approx(-1.0029521, abs=1e-7)
    assert TRUTHS["slope"][2] == pytest.approx(-0.17859, abs=1e-5)


@pytest.mark.parametrize("epsilon", [1, -1])
def test_a_learned_variate_reaches_five_digits_with_few_paths(epsilon):
    ds = csoc.simulate(Background.named("sech2", epsilon=epsilon), periods=1, tolerance=1e-5)
    em = ds.sel(component="em")
    assert abs(em["action_raw_estimate"] - TRUTHS["sech2"][2]) < 4 * em["action_raw_error"] < 4e-5
    assert ds["tolerance_met"]
    assert ds["chosen_variate"].item().startswith("learned")
    assert ds["chosen_trajectories"] < 1e6  # plain paths would take 2e10


def test_where_paths_meet_nodes_the_seeds_scatter_as_their_errors_say():
    runs = [csoc.simulate(Landau(4), periods=0.5, tolerance=0.02, seed=k) for k in range(20)]
    values, errors = (
        np.array([ds[v][0] for ds in runs]) for v in ("action_estimate", "action_error")
    )
    fine = {"steps_per_period": 8000, "trajectories": 40_000, "integrator": "split"}
    reference = csoc.simulate(Landau(4), periods=0.5, **fine).sel(component="em")
    scores = (values - reference["action_cv_mean"].item()) / np.hypot(
        errors, reference["action_cv_sem"].item()
    )
    assert (abs(scores) < 2).sum() >= 15
    assert errors.max() <= 0.02


def test_a_heavy_tail_is_no_success():
    ds = csoc.simulate(Background.named("sech2", a=4), periods=1, tolerance=0.05)
    assert (ds["tolerance_met"], ds["tolerance_reason"], ds["lost"]) == (False, reasons.HEAVY, True)
    assert np.isfinite(ds["action_estimate"]).all()


def test_one_wild_observable_does_not_spoil_another():
    observables = {"x": "x", "wild": "exp(x^4)"}
    ds = csoc.simulate(
        Landau(), periods=0.5, observables=observables, tolerance=1e-3, actions=False
    )
    assert ds["observable_estimate"][0] == pytest.approx(-1, abs=1e-3)
    assert (ds["observable_estimate_reason"][0], ds["tolerance_met"]) == ("", False)
    assert ds["tolerance_reason"].item() in reasons.LOSING


def test_a_fast_wave_is_resolved_before_it_is_believed():
    """Every step up to 64 a period would read this wave as a constant."""
    ds = csoc.simulate(Background.named("volkov", a=2, omega=256), periods=1, tolerance=1e-6)
    assert ds["action_raw_estimate"].sel(component="em") == pytest.approx(-2, abs=1e-6)
    assert ds["chosen_steps_per_period"] > 3 * 256


@pytest.mark.parametrize("bound", [10**5, 10**6, 10**7])
def test_a_cell_stays_within_max_steps_and_gives_its_best(bound):
    ds = csoc.simulate(Landau(2), tolerance=1e-7, max_steps=bound).sel(component="em")
    assert (ds["tolerance_met"], ds["tolerance_reason"]) == (False, reasons.OUT_OF_STEPS)
    assert bound / 10 < ds["steps_taken"] <= bound
    assert abs(ds["action_estimate"] + 2.491) < 4 * ds["action_error"] + 0.002 < 2


def test_a_plain_run_goes_with_a_tolerance_only_on_request_and_keeps_its_numbers():
    options = {"periods": 0.125, "steps_per_period": 100, "trajectories": 50}
    plain, both = (csoc.simulate(Landau(), **options, tolerance=t) for t in (None, 1e-5))
    xr.testing.assert_equal(both["S_em_raw"], plain["S_em_raw"])
    alone = csoc.simulate(Landau(), periods=0.13, tolerance=1e-5)  # the plain run's 13 steps
    assert "trajectory" not in alone.dims
    assert alone["action_estimate"][0].item() == both["action_estimate"][0].item()
    assert alone["T"].item() == pytest.approx(both["T"].item(), abs=0, rel=1e-12)


@pytest.mark.slow
def test_any_chunks_and_workers_give_the_same_and_a_tighter_tolerance_adds_to_the_paths(
    study, tmp_path, csoc_in
):
    experiments = {
        "field": FIELD,
        "nodes": NODES,
        "slope": SLOPE | {"tolerance": 0.1, "trajectories": 8},
    }
    study.write(experiments, chunk_size=30_000, backend={"checkpoint_seconds": 0.05})
    assert "1e+10 a cell" in csoc_in(study.folder, "check")[1]
    study.run_jobs(threads=2)
    for name, node in csoc.run(study.config, workers=1).children.items():
        xr.testing.assert_identical(study.open(name), node.to_dataset())
    assert "Nothing to prune" in csoc_in(study.folder, "prune")[1]
    assert csoc_in(study.folder, "status")[1].splitlines()[2].split()[1:5] == ["2", "2", "0", "0"]

    before, tighter = study.chunks(), {"nodes": NODES | {"tolerance": 1.4e-2}}
    assert csoc_in(study.write(tighter).folder, "status")[1].splitlines()[1].split()[4] != "0"
    after = study.run_jobs().chunks()
    afresh = Study(tmp_path / "afresh", tighter).run_jobs()
    xr.testing.assert_identical(study.open("nodes"), afresh.open("nodes"))
    assert before.items() < after.items()

    def size(files):
        return sum(file.stat().st_size for file in files)

    assert size(after.keys() - before.keys()) < 0.8 * size(afresh.chunks())


@pytest.mark.slow
def test_a_killed_pursuit_goes_on_under_dask_to_the_same_numbers(study):
    work = {"study": NODES | {"tolerance": 1e-2}, "field": FIELD}
    with study.write(work).started("datasets") as process:
        wait_for(lambda: len(study.chunks()) >= 20)
        kill_tree(process)
    before = study.chunks()
    study.snakemake("--unlock")
    study.write(work, backend="distributed").snakemake("datasets")
    assert before.items() < study.chunks().items()
    for name, node in csoc.run(study.config).children.items():
        xr.testing.assert_identical(study.open(name), node.to_dataset())


def test_what_is_shown_says_where_the_tolerance_is_missed():
    from csoc.tables import formats, kinds

    ds = in_memory(table(n=[0, 3], tolerance=1e-4, max_steps=1e6))
    assert list(ds["tolerance_met"].values.ravel()) == [True, False]
    shown = kinds.table(ds, "a")
    assert list(shown.shown["tolerance missed"]) == ["", reasons.OUT_OF_STEPS]
    assert "action_estimate,action_error" in formats.csv(shown)
    assert "1 of the points miss" in " ".join(csoc.plot(ds).get_suptitle().split())
    assert csoc.to_si(ds)["action_error"].attrs["units"] == "J*s"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"tolerance": 0}, "a standard error to reach"),
        ({"tolerance": "tight"}, "a standard error to reach"),
        ({"tolerance": 1e-3, "max_steps": 100}, "a first estimate at 5 periods takes"),
        ({"tolerance": 1e-3, "noise": np.ones((2, 3))}, "given noise has no finer steps"),
    ],
)
def test_bad_input_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        csoc.simulate(Landau(), **options)
