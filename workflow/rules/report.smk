report: "../captions/workflow.rst"


def drawn(kind, category):
    """An aggregation's table and main figure, marked for `snakemake --report`."""
    return [
        evo.path(f"{{sweep}}/{kind}.csv"),
        evo.path(f"{{sweep}}/figures/{kind}.pdf"),
        report(
            evo.path(f"{{sweep}}/figures/{kind}.png"),
            caption=f"../captions/{kind}.rst",
            category=category,
            labels={"sweep": "{sweep}"},
        ),
    ]


rule wait_times:
    """Wait times against theory, and their slope against ln(1/v)."""
    input:
        lambda wildcards: evo.inputs("wait_times", wildcards.sweep),
    output:
        drawn("wait_times", "Wait times"),
    log:
        evo.path("logs/wait_times/{sweep}.log"),
    shell:
        "{evo.job} wait_times {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


rule entropy_peaks:
    """Entropy-production peaks against takeover times."""
    input:
        lambda wildcards: evo.inputs("entropy_peaks", wildcards.sweep),
    output:
        drawn("entropy_peaks", "Entropy-production peaks"),
    log:
        evo.path("logs/entropy_peaks/{sweep}.log"),
    shell:
        "{evo.job} entropy_peaks {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


rule stability:
    """Stability classes, relaxation times and the Glansdorff-Prigogine criterion."""
    input:
        lambda wildcards: evo.inputs("stability", wildcards.sweep),
    output:
        drawn("stability", "Stability"),
    log:
        evo.path("logs/stability/{sweep}.log"),
    shell:
        "{evo.job} stability {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


rule report:
    """One self-contained page for the study."""
    input:
        lambda wildcards: evo.inputs("report"),
    output:
        report(evo.path("report.html"), caption="../captions/report.rst", category="Report"),
    log:
        evo.path("logs/report.log"),
    shell:
        "{evo.job} report 2>&1 | tee {log:q} >&2"
