"""What a user sees while work goes on, and how it is stopped."""

import os
import pty
import signal
import subprocess
import sys
import termios

import pytest

import csoc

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
