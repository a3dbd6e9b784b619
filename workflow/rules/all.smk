# The whole workflow. It gives the Snakefile that includes it `EVERYTHING`, `dataset` and `PLAN`.


include: "common.smk"
include: "simulate.smk"
include: "aggregate.smk"
include: "present.smk"
include: "targets.smk"
