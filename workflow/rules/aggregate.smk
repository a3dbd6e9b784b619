# <name>.zarr is not declared, so that the old one stays until the new one replaces it whole.
rule aggregate:
    """Gather one experiment's chunks into <name>.zarr, with its statistics."""
    input:
        lambda wildcards: [
            str(LAYOUT.batch_record(wildcards.name, batch))
            for batch in EXPERIMENTS[wildcards.name].batches
        ],
    output:
        str(LAYOUT.record("{name}", "{digest}")),
    log:
        log_file("aggregate.{name}.{digest}"),
    benchmark:
        benchmark_file("aggregate.{name}.{digest}")
    threads: 1
    resources:
        mem_mb=lambda wildcards: EXPERIMENTS[wildcards.name].aggregation.mem_mb(1),
        runtime=lambda wildcards: EXPERIMENTS[wildcards.name].aggregation.minutes(1),
    shell:
        "{PYTHON:q} -P -m csoc job -- {PLAN_FILE:q} aggregate {wildcards.name:q} "
        "2>&1 | tee -- {log:q} >&2"
