# The whole workflow. The Snakefile that includes it sets DEFAULT_CONFIG.


include: "plan.smk"
include: "simulate.smk"
include: "aggregate.smk"
include: "present.smk"
include: "targets.smk"
