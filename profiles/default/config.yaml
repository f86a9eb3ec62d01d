# Snakemake reads this by itself, since it lies beside the Snakefile.

# evo has its own lock, which a killed run does not leave behind.
nolock: true
# Files appear by rename, and the plan judges them by their content.
ignore-incomplete: true
rerun-triggers: [mtime]
# One failed job must not cost the other shards.
keep-going: true
# Shards are packed evenly already, so a solver for the schedule would only add delay.
scheduler: greedy
