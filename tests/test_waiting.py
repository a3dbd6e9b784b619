"""What a user sees while work goes on, and how it is stopped."""

import os
import pty
import signal
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import csoc
from tests.study import TABLE, wait_for

ENDLESS = """
import signal, csoc
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may have had it ignored
csoc.simulate(csoc.Landau(1), trajectories=1)
try:
    csoc.simulate(csoc.Landau(1), periods=1e6, trajectories=1000, workers={})
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_a_long_simulate_shows_a_bar_in_a_terminal_and_stops_on_ctrl_c(workers):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-c", ENDLESS.format(workers)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:
        try:
            os.close(terminal)
            shown = b""
            while b"steps/s" not in shown:
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "stopped\n"
        finally:
            process.kill()
            os.close(screen)


def test_there_is_no_bar_in_a_log_unless_it_is_asked_for(capsys):
    csoc.simulate(csoc.Landau(), trajectories=4)
    assert capsys.readouterr().err == ""
    csoc.simulate(csoc.Landau(), trajectories=4, progress=True)
    assert "csoc:" in capsys.readouterr().err


def test_a_run_prints_a_line_a_job_and_leaves_no_process_behind(study):
    with study.write({"study": TABLE}).started() as process:
        [server] = wait_for(lambda: servers_of(process)[:1])
        folder = Path(wait_for(lambda: server.net_connections("unix"))[0].laddr).parent
        assert folder.stat().st_mode & 0o777 == 0o700
        assert process.wait(300) == 0
    lines = (study.folder / "background.log").read_text().splitlines()
    assert len(lines) < 12
    assert lines[-1] == "The report is results/report.html"
    assert any(line.endswith("] simulated study") for line in lines)
    [log] = study.folder.glob(".snakemake/log/*.log")
    assert "rule simulate:" in log.read_text()
    wait_for(lambda: not folder.exists())
    assert "rule draw:" in study.snakemake("figures", "--verbose", "--forcerun", "aggregate")


def servers_of(process):
    with suppress(psutil.NoSuchProcess):  # a child may end while it is asked
        children = psutil.Process(process.pid).children()
        return [each for each in children if "csoc.pipeline.server" in each.cmdline()]
    return []


def test_jobs_do_their_own_work_if_the_shared_process_is_killed(study):
    with study.write({"study": TABLE}).started("datasets") as process:
        wait_for(lambda: servers_of(process))[0].kill()
        assert process.wait(300) == 0
    assert study.open().sizes["trajectory"] == 100
