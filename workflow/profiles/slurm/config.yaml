# snakemake --profile workflow/profiles/slurm
# Each job's memory and runtime are estimated from its work.
executor: slurm
# Jobs in the queue at once.
jobs: 200
# Cores for one job at most. Raise it to what one node has.
max-threads: 4
# Seconds that a shared file system may take to show a new file.
latency-wait: 60
# Let other jobs finish their chunks when one fails.
keep-going: true
# default-resources:
#   slurm_partition: compute
#   slurm_account: my_project
