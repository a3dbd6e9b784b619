def simulation(wildcards):
    return EXPERIMENTS[wildcards.name].simulation(wildcards.batch)


# The chunks are not declared, because Snakemake deletes the outputs of a job that fails.
rule simulate:
    """Compute the missing chunks of one cell, or of a batch of cheap ones."""
    output:
        str(LAYOUT.batch_record("{name}", "{batch}")),
    log:
        log_file("simulate.{name}.{batch}"),
    benchmark:
        benchmark_file("simulate.{name}.{batch}")
    priority: lambda wildcards: simulation(wildcards).threads  # wide jobs first, or they wait
    threads: lambda wildcards: simulation(wildcards).threads
    resources:
        mem_mb=lambda wildcards, threads: simulation(wildcards).mem_mb(threads),
        runtime=lambda wildcards, threads: simulation(wildcards).minutes(threads),
    shell:
        "{PYTHON:q} -P -m csoc job -- {PLAN_FILE:q} simulate {wildcards.name:q} {wildcards.batch} "
        "{threads} 2>&1 | tee -- {log:q} >&2"
