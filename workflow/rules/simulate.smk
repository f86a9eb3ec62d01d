rule plan:
    """Record the plan. It is made as the Snakefile is read, since it decides what jobs there are."""
    input:
        evo.always_run,
    output:
        evo.plan_record,
    shell:
        "cat {evo.frozen_plan:q} > {output:q}"


rule simulate:
    """Solve one shard. A shard is named by its content, so the output is a receipt."""
    input:
        evo.plan_record,
    output:
        evo.receipt("{shard}"),
    log:
        evo.path("logs/simulate/{shard}.log"),
    priority: lambda wildcards: evo.shard_priority(wildcards)
    resources:
        mem_mb=lambda wildcards, attempt: evo.shard_cost(wildcards).mem_mb(attempt),
        runtime=lambda wildcards, attempt: evo.shard_cost(wildcards).minutes(attempt),
    shell:
        "{evo.solving_job} simulate {wildcards.shard} 2>&1 | tee {log:q} >&2"
