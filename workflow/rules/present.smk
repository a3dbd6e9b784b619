# Figures, tables and the report. They read stored datasets, and take seconds.


localrules:
    draw,
    tabulate,
    write_report,


def drawn(wildcards):
    return PLAN.figures[wildcards.stem]


rule draw:
    """Draw one figure as PNG and PDF."""
    input:
        lambda wildcards: str(PLAN.record(drawn(wildcards).experiment)),
    output:
        report(
            str(LAYOUT.figure("{stem}", "png")),
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{stem}"},
        ),
        str(LAYOUT.figure("{stem}", "pdf")),
    log:
        log_file("draw.{stem}"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        digest=lambda wildcards: EXPERIMENTS[drawn(wildcards).experiment].plot_digest,
        caption=lambda wildcards: drawn(wildcards).drawing.caption,
    shell:
        "{PYTHON:q} -P -m csoc job -- {PLAN_FILE:q} draw {wildcards.stem:q} {output:q} "
        "2>&1 | tee -- {log:q} >&2"


rule tabulate:
    """Write one action table as CSV, Markdown and LaTeX."""
    input:
        lambda wildcards: str(PLAN.record(wildcards.name)),
    output:
        report(
            str(LAYOUT.table("{name}", "csv")),
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
        str(LAYOUT.table("{name}", "md")),
        str(LAYOUT.table("{name}", "tex")),
    log:
        log_file("tabulate.{name}"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "{PYTHON:q} -P -m csoc job -- {PLAN_FILE:q} tabulate {wildcards.name:q} {output:q} "
        "2>&1 | tee -- {log:q} >&2"


rule write_report:
    """Check the paper's claims, and put them on one page with every figure and table."""
    input:
        [str(PLAN.record(name)) for name in EXPERIMENTS],
        [str(LAYOUT.figure(stem, "png")) for stem in PLAN.figures],
    output:
        report(
            str(LAYOUT.results / "report.html"),
            caption="../report/claims.rst",
            category="Claims",
        ),
    log:
        log_file("report"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        "{PYTHON:q} -P -m csoc job -- {PLAN_FILE:q} report {output:q} 2>&1 | tee -- {log:q} >&2"
