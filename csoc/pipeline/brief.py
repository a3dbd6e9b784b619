"""Shortens what a local run prints to a line for each job. Snakemake's log file keeps it all."""

import logging
import threading
from pathlib import Path
from typing import Any

_DONE = {
    "simulate": "simulated {name}",
    "aggregate": "stored {name}",
    "draw": "drew {stem}",
    "tabulate": "tabulated {name}",
    "write_report": "wrote the report",
}


def _cancel_scheduler_timers() -> None:
    """Snakemake would not exit for another second, until its finished scheduler has been woken."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            owner = getattr(thread.function, "__qualname__", "").split(".")[0]
            if owner == "JobScheduler":
                thread.cancel()


class Brief(logging.Filter):
    """For Snakemake's handler of the terminal. Warnings and errors always pass."""

    def __init__(self, workflow: Any, report: Path, stream: Any) -> None:
        super().__init__()
        self.workflow, self.report, self.stream = workflow, report, stream
        self.running = self.failed = False
        self.jobs: dict[int, str] = {}
        self.finished = ""

    def _say(self, text: str) -> None:
        print(text, file=self.stream, flush=True)

    def _wanted(self) -> bool:
        workflow, asked = self.workflow, self.workflow.output_settings
        chosen = asked.verbose or asked.quiet or asked.printshellcmds or asked.debug_dag
        return not (chosen or workflow.dryrun or workflow.non_local_exec)

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields = str(getattr(record, "event", "")), vars(record)
        self.failed |= record.levelno >= logging.ERROR
        self.running |= event == "workflow_started"
        if record.levelno > logging.INFO or self.failed or not self.running or not self._wanted():
            return True
        if event == "job_info":
            rule, wildcards = fields["rule_name"], fields["wildcards"]
            own = _DONE[rule].format_map(wildcards) if rule in _DONE else f"ran {rule}"
            self.jobs[fields["jobid"]] = own if fields["output"] else ""
        elif event == "job_finished":
            self.finished = self.jobs.get(fields["job_id"], "")
        elif event == "progress":
            if self.finished:
                done, total = str(fields["done"]), str(fields["total"])
                self._say(f"[{done.rjust(len(total))}/{total}] {self.finished}")
            self.finished = ""
        elif not event:
            return self._plain(record)
        return False

    def _plain(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if text.startswith(("Nothing to be done", "Complete log")):
            self._say(text if text.startswith("Nothing") else f"Done. {text} (or add --verbose)")
            current = text.startswith("Nothing") or _DONE["write_report"] in self.jobs.values()
            where = f"The report is {self.report}" if current and self.report.exists() else ""
            self._say(where or f"The results are in {self.report.parent}")
            _cancel_scheduler_timers()
            return False
        return "snakemake" not in Path(record.pathname).parts  # a user's own message


def shorten(logger: logging.Logger, workflow: Any, report: Path) -> None:
    for handler in logger.handlers:
        to_terminal = type(handler).__name__ == "ColorizingTextHandler"
        if to_terminal and not any(isinstance(each, Brief) for each in handler.filters):
            handler.addFilter(Brief(workflow, report, getattr(handler, "stream", None)))
