"""The quick config on a real Slurm, by both routes. `.ci/slurm start DIR` provides one."""

import subprocess
import time

import pytest
import xarray as xr

from csoc.config import reader
from csoc.execution.queues.jobs import ATTEMPTS
from tests.study import ROOT, TABLE, Study, run, wait_for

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
        xr.testing.assert_equal(study.open(name), local.open(name))


def jobs_of(study, states="all", field="%i"):
    """The Slurm jobs that were started from this study's folder."""
    command = ["squeue", f"--states={states}", "--noheader", f"--format={field} %Z"]
    lines = run(command, study.folder).splitlines()
    return [line.split()[0] for line in lines if line.endswith(str(study.folder))]


def submitted(study):
    return jobs_of(study, field="%T")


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


def on_queue(**options):
    extra = [*LOOPBACK["worker_extra_args"], *options.pop("worker_extra_args", [])]
    options = LOOPBACK | {"worker_extra_args": extra} | options
    return {"kind": "slurm", "options": options, "worker_timeout": 120}


BRIEF = ["--lifetime", "8s", "--lifetime-stagger", "0s"]


def test_a_chunk_that_outlasts_its_workers_is_finished(study):
    """One chunk, of several lifetimes, in a folder whose name needs quoting everywhere."""
    study = Study(study.folder / "my study (2)")
    bowl = {"kind": "local_optimality", "n": 20, "xi0": 1, "integrator": "split", "amplitude": 1e-5}
    work = {"study": bowl | {"steps_per_period": 1e5, "periods": 120, "trajectories": 64}}
    study.write(work, backend=on_queue(worker_extra_args=BRIEF), chunk_size=64)
    study.snakemake("datasets")
    assert len(submitted(study)) > len(study.chunks())
    assert_same_as_local(study, work)


def test_retired_jobs_of_two_processes_are_replaced(study):
    work = {"study": TABLE | {"n": 20, "periods": 6000, "trajectories": 8000}}
    backend = on_queue(worker_extra_args=BRIEF, cores=2, processes=2)
    study.write(work, backend=backend).snakemake("datasets")
    assert len(submitted(study)) >= 2
    assert study.open().sizes["trajectory"] == 8000


def test_a_job_that_dies_before_it_connects_is_replaced(tmp_path):
    study = Study(tmp_path / "l'été 100%")
    backend = on_queue(job_script_prologue=["if mkdir first; then exit 1; fi"])
    printed = study.write({"study": TABLE}, backend=backend).snakemake("datasets")
    assert "ended before its worker connected" in printed
    assert len(submitted(study)) == 2
    assert_same_as_local(study, {"study": TABLE})


def test_repeated_deaths_end_the_run_with_the_workers_log_alone(study):
    backend = on_queue(job_script_prologue=["echo no module named python/3.$((5 + 6))", "exit 1"])
    printed = study.write({"study": TABLE}, backend=backend).snakemake("datasets", ok=False)
    assert "no module named python/3.11" in printed
    assert "Traceback" not in printed
    assert len(submitted(study)) == ATTEMPTS


def test_waiting_jobs_run_the_config_of_the_moment_the_run_began(study):
    study.write({"study": TABLE})
    with study.started(
        *PROFILE, "--default-resources", "slurm_extra=--hold", cores=None
    ) as process:
        held = wait_for(lambda: jobs_of(study, "PENDING"))
        study.write({"study": TABLE | {"n": 2, "plot": {"title": "New"}}})
        while process.poll() is None:
            for number in held:
                subprocess.run(["scontrol", "release", number], check=False)
            held = jobs_of(study, "PENDING")
            time.sleep(0.5)
        assert process.returncode == 0, (study.folder / "background.log").read_text()
    assert_same_as_local(study, {"study": TABLE})


def test_a_rejected_sbatch_is_an_error_on_both_routes(study):
    backend = {"kind": "slurm", "options": LOOPBACK | {"queue": "nowhere"}}
    printed = study.write({"study": TABLE}, backend=backend).snakemake("datasets", ok=False)
    assert "slurm refused the workers' job" in printed
    assert "invalid partition" in printed
    assert "Traceback" not in printed
    arguments = ("datasets", *PROFILE, "--default-resources", "slurm_partition=nowhere")
    printed = study.write({"study": TABLE}).snakemake(*arguments, cores=None, ok=False)
    assert "invalid partition" in printed
