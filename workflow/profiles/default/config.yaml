# Applies to every run in this folder.
# Go on after a kill without being asked: finished chunks are kept either way.
rerun-incomplete: true
# Solving for the best order of jobs would take longer than most of these jobs do.
scheduler: greedy
