# Reads the config, and refuses a bad one before any job runs. The rules use no name but `_csoc`,
# and constrain no wildcard but their own, so that the rest of a Snakefile is free.

import csoc.pipeline.server as _csoc_server

if workflow.is_main_process:
    _csoc_server.start()  # first, so that it loads its libraries while the config is read

import csoc.pipeline.run as _csoc_run


def _csoc_start():
    import warnings

    from snakemake.exceptions import WorkflowError

    from csoc.errors import CsocError

    try:
        with warnings.catch_warnings(record=True) as remarks:
            return _csoc_run.Run(workflow, config, globals().get("DEFAULT_CONFIG"), local)
    except CsocError as error:
        raise WorkflowError(f"The config cannot run:\n{error}") from None
    finally:
        for remark in remarks:
            logger.warning(f"csoc: warning: {remark.message}")


_csoc = _csoc_start()
_csoc.shorten(logger)

PLAN = _csoc.plan
LAYOUT = PLAN.layout
EXPERIMENTS = PLAN.experiments
EVERYTHING = _csoc.everything
dataset = _csoc.dataset

if workflow.report_text is None:

    report: "../report/workflow.rst"
