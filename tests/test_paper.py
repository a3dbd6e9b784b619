"""The paper's experiments, with the default config's settings and seed."""

import numpy as np
import pytest

from csoc import paths
from csoc.config import reader
from csoc.report import page, recorded
from csoc.report.claim import Verdict
from tests import oracle
from tests.study import ROOT, Study


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    config = reader.read(ROOT / "config" / "config.yaml")
    stability = config["experiments"]["stability"]
    stability["periods"] = [T for T in stability["periods"] if float(T) <= 20]
    study = Study(tmp_path_factory.mktemp("paper"), config["experiments"], seed=config["seed"])
    study.run_jobs()
    return {name: study.open(name) for name in config["experiments"]}


def test_table_1(paper):
    ds = paper["action_table"]
    em, tot = ds.sel(component="em"), ds.sel(component="tot")
    assert (abs(em["action_mean"] + em["n"] + 0.5) < 4 * em["action_sem"]).all()
    assert (abs(tot["action_mean"] + tot["n"] + 0.5 + tot["s"] / 2) < 4 * tot["action_sem"]).all()
    np.testing.assert_allclose(em["action_high"] - em["action_low"], 2 * 0.029, rtol=0.1)
    np.testing.assert_allclose(em["action_mean"] - em["action_raw_mean"], 0.5)
    assert (ds["action_mean"].sel(component="kin") == 0).all()
    assert ds["action_raw_mean"].sel(component="kin", n=0, s=1) == pytest.approx(-1)


def test_figure_1(paper):
    ds = paper["local_optimality"].squeeze()
    assert abs(ds["curvature_ratio"] - 0.986) < 4 * ds["curvature_ratio_sem"] < 0.05
    assert abs(ds["slope"]) < 4 * ds["slope_sem"]
    assert ds["excess_action_theory"][-1] == pytest.approx(8.828, abs=1e-3)
    assert ds["excess_action_single"].min() < 0  # a single path can beat the optimal mean


def test_figure_2(paper):
    ds = paper["stability"].sel(n=0, s=1, component="tot")
    for steps_per_period in ds["steps_per_period"].values:
        curve = ds.sel(steps_per_period=steps_per_period)
        curve = curve.isel(periods=(curve["steps"] > 0).values)
        expected = [oracle.euler_em(2, steps_per_period, k) - 0.5 for k in curve["steps"].values]
        assert (abs(curve["action_mean"] - expected) <= 4 * curve["action_sem"] + 1e-12).all()
    assert ds["action_mean"].isnull().sum() == 3  # horizons shorter than a step
    assert ds["lost"].sum() == ds["lost"].sel(steps_per_period=100, periods=20) == 1


def test_figure_3(paper):
    path = paper["momentum"].squeeze()
    pi = paths.kinetic_momentum(path).real
    assert paths.rho(path)[0] == pytest.approx(0.386, abs=5e-4)
    # Euler widens the orbit by (1 + h²)^(1/2) a step, which is 1% on average.
    assert paths.rho_rms(path) == pytest.approx(0.38616 * (1 + np.pi**2 / 1000), abs=1e-4)
    np.testing.assert_allclose(np.hypot(pi.sel(mu=1), pi.sel(mu=2)), paths.rho(path))
    np.testing.assert_allclose(pi.sel(mu=0), 1)


def test_figure_4(paper):
    path = paper["shell"].squeeze()
    assert paths.weak_shell_residual(path)[0].item() == pytest.approx(1.38e-12, abs=5e-15)
    assert recorded.peak_frequency(path) == pytest.approx(2)


def test_figures_5_and_6(paper):
    path = paper["light_cone"].squeeze()
    r = paths.transverse_radius(path)
    assert r.max() == pytest.approx(0.123, abs=1e-3)
    assert r["tau"][r.argmax("sample")] == pytest.approx(0.5, abs=0.01)
    assert 1e-7 < abs(paths.causal_residual(path)).max() < 2e-5


@pytest.mark.parametrize("name", ["momentum", "shell", "light_cone"])
def test_paths_lie_on_the_quantum_shell(paper, name):
    path = paper[name].squeeze()
    np.testing.assert_allclose(
        paths.weak_shell_residual(path), paths.quantum_shell(path), rtol=1e-9
    )


def verdicts(results, words):
    return {claim.verdict for claim in page.measured_claims(results) if words in claim.statement}


@pytest.mark.parametrize(
    ("name", "words", "honest", "variable", "spoil"),
    [
        ("action_table", "mean em", Verdict.PRESCRIBED, "action_mean", lambda v: -v),
        ("action_table", "kinetic", Verdict.PRESCRIBED, "action_mean", lambda v: v + 1),
        ("stability", "plateau", Verdict.PRESCRIBED, "action_mean", lambda v: v + 0.3),
        ("local_optimality", "minimum", Verdict.HOLDS, "curvature_ratio", lambda v: -v),
        ("local_optimality", "minimum", Verdict.HOLDS, "slope", lambda v: v + 1e5),
        ("local_optimality", "curvature", Verdict.HOLDS, "curvature_ratio", lambda v: 2 * v),
        ("shell", "quantum mass shell", Verdict.HOLDS, "D", lambda v: v * (1 + 1e-7)),
        ("shell", "oscillates", Verdict.HOLDS, "D", lambda v: v**3),
        ("light_cone", "light cone", Verdict.HOLDS, "z", lambda v: v * [1, 9, 9, 1]),
    ],
)
def test_wrong_data_flips_a_verdict(paper, name, words, honest, variable, spoil):
    ds = paper[name]
    assert verdicts({name: ds}, words) == {honest}
    assert verdicts({name: ds.assign({variable: spoil(ds[variable])})}, words) == {Verdict.FAILS}
