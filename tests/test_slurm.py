"""The quick config on a real Slurm, by both routes. `.ci/slurm start DIR` provides one."""

import pytest

from csoc.config import reader
from tests.study import ROOT, TABLE, Study, assert_same_trajectories, run

pytestmark = pytest.mark.slurm

QUICK = reader.read(ROOT / "config" / "quick.yaml")["experiments"]
PROFILE = (
    *("--profile", ROOT / "workflow" / "profiles" / "slurm"),
    # The test cluster has no accounting, and its jobs are short.
    *("--slurm-status-command", "squeue", "--slurm-no-account"),
    *("--slurm-init-seconds-before-status-checks", "3", "--seconds-between-status-checks", "2"),
)
LOOPBACK = {
    "scheduler_options": {"host": "127.0.0.1"},
    "worker_extra_args": ["--host", "127.0.0.1"],
}


def assert_same_as_local(study, experiments):
    local = Study(study.folder / "local", experiments).run_jobs()
    for name in experiments:
        assert_same_trajectories(study.open(name), local.open(name))


def submitted(study):
    """The states of the Slurm jobs that were started from this study's folder."""
    lines = run(
        ["squeue", "--states=all", "--noheader", "--format=%T %Z"], study.folder
    ).splitlines()
    return [line.split()[0] for line in lines if line.endswith(str(study.folder))]


def test_profile(study):
    study.write(QUICK).snakemake(*PROFILE, cores=None)
    assert submitted(study) == ["COMPLETED"] * 2 * len(QUICK)
    assert (study.results / "report.html").exists()
    assert_same_as_local(study, QUICK)


def test_jobqueue(study):
    backend = {"kind": "slurm", "jobs": 2, "options": LOOPBACK, "worker_timeout": 120}
    study.write(QUICK, backend=backend, chunk_size=100).snakemake("datasets")
    assert len(submitted(study)) >= len(QUICK)
    assert not {"RUNNING", "PENDING"} & set(submitted(study))
    logs = study.results.rglob("worker-logs/*.err")
    assert any("tls://127.0.0.1" in log.read_text() for log in logs)
    assert_same_as_local(study, QUICK)


def test_workers_that_retire_are_replaced(study):
    work = {"study": TABLE | {"n": 20, "periods": 2000, "trajectories": 8000}}
    brief = [*LOOPBACK["worker_extra_args"], "--lifetime", "5s", "--lifetime-stagger", "0s"]
    backend = {
        "kind": "slurm",
        "options": LOOPBACK | {"worker_extra_args": brief},
        "worker_timeout": 120,
    }
    study.write(work, backend=backend).snakemake("datasets")
    assert len(submitted(study)) >= 2
    assert_same_as_local(study, work)


def test_a_rejected_sbatch_is_an_error_on_both_routes(study):
    backend = {"kind": "slurm", "options": LOOPBACK | {"queue": "nowhere"}}
    printed = study.write({"study": TABLE}, backend=backend).snakemake("datasets", ok=False)
    assert "slurm refused the workers' job" in printed
    assert "invalid partition" in printed
    arguments = ("datasets", *PROFILE, "--default-resources", "slurm_partition=nowhere")
    printed = study.write({"study": TABLE}).snakemake(*arguments, cores=None, ok=False)
    assert "invalid partition" in printed
