# For `evo run STUDY --profile slurm`. docs/cluster.md says how to adapt it to your site.
executor: slurm
jobs: 100
# Each retry of a job asks for twice the memory and time.
retries: 3
# A shared file system may be slow to show a file that another node wrote.
latency-wait: 60
# sacct hangs where there is no accounting database, and can miss a cancelled job.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# Otherwise the shell would read the command twice, and expand a `$` in a folder's name.
slurm-pass-command-as-script: true
