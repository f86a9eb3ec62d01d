from evo.analysis.variables import KEEP


rule collect:
    """Gather a sweep's points into datasets, out of sight until they are whole."""
    input:
        lambda wildcards: evo.inputs("collect", evo.sweep_of(wildcards.alias)),
    output:
        evo.collected("{alias}"),
    log:
        evo.path("logs/collect/{alias}.log"),
    resources:
        mem_mb=lambda wildcards, attempt: evo.collect_cost(wildcards).mem_mb(attempt),
        runtime=lambda wildcards, attempt: evo.collect_cost(wildcards).minutes(attempt),
    shell:
        "{evo.solving_job} collect {wildcards.alias:q} 2>&1 | tee {log:q} >&2"


# The new datasets take the place of the old ones all at once, and on this machine.
for level, keep in enumerate(KEEP):

    rule:
        name:
            f"publish_{keep}"
        localrule: True
        input:
            lambda wildcards: evo.collected(evo.alias_of(wildcards.sweep)),
        output:
            evo.path("{sweep}/summary.csv"),
            evo.path("{sweep}/alleles.csv"),
            evo.path("{sweep}/alleles.nc"),
            [evo.path(f"{{sweep}}/{kept}.nc") for kept in KEEP[: level + 1]],
        log:
            evo.path("logs/publish/{sweep}.log"),
        wildcard_constraints:
            sweep=evo.pattern(evo.sweeps_keeping(keep)),
        shell:
            "{evo.solving_job} publish {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"
