from evo.analysis.variables import KEEP


rule collect:
    """Gather a sweep's points into datasets, out of sight until they are whole."""
    input:
        lambda wildcards: evo.inputs("collect", wildcards.sweep),
    output:
        directory(evo.staging("{sweep}")),
    log:
        evo.path("logs/collect/{sweep}.log"),
    benchmark:
        evo.path("logs/collect/{sweep}.tsv")
    resources:
        mem_mb=lambda wildcards, attempt: evo.collecting(wildcards).mem_mb(attempt),
        runtime=lambda wildcards, attempt: evo.collecting(wildcards).minutes(attempt),
    shell:
        "{evo.job} collect {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


# Snakemake deletes a job's outputs before it runs. Only these renames name the datasets, so the
# earlier ones outlive a collect that fails.
for level, keep in enumerate(KEEP):

    rule:
        name:
            f"publish_{keep}"
        localrule: True
        input:
            evo.staging("{sweep}"),
        output:
            evo.path("{sweep}/summary.csv"),
            [evo.path(f"{{sweep}}/{kept}.nc") for kept in KEEP[: level + 1]],
        wildcard_constraints:
            sweep=evo.pattern(evo.sweeps_keeping(keep)),
        shell:
            "{evo.job} publish {wildcards.sweep:q}"
