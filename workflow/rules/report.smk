report: "../captions/workflow.rst"


rule wait_times:
    """Wait times against theory, and their slope against ln(1/v)."""
    input:
        lambda wildcards: evo.inputs("wait_times", wildcards.sweep),
    output:
        evo.path("{sweep}/wait_times.csv"),
        evo.path("{sweep}/figures/wait_times.pdf"),
        report(
            evo.path("{sweep}/figures/wait_times.png"),
            caption="../captions/wait_times.rst",
            category="Wait times",
            labels={"sweep": "{sweep}"},
        ),
    log:
        evo.path("logs/wait_times/{sweep}.log"),
    shell:
        "{evo.job} wait_times {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


rule entropy_peaks:
    """Entropy-production peaks against takeover times."""
    input:
        lambda wildcards: evo.inputs("entropy_peaks", wildcards.sweep),
    output:
        evo.path("{sweep}/entropy_peaks.csv"),
        evo.path("{sweep}/figures/entropy_peaks.pdf"),
        report(
            evo.path("{sweep}/figures/entropy_peaks.png"),
            caption="../captions/entropy_peaks.rst",
            category="Entropy-production peaks",
            labels={"sweep": "{sweep}"},
        ),
    log:
        evo.path("logs/entropy_peaks/{sweep}.log"),
    shell:
        "{evo.job} entropy_peaks {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


rule stability:
    """Stability classes, relaxation times and the Glansdorff-Prigogine criterion."""
    input:
        lambda wildcards: evo.inputs("stability", wildcards.sweep),
    output:
        evo.path("{sweep}/stability.csv"),
        evo.path("{sweep}/figures/stability.pdf"),
        report(
            evo.path("{sweep}/figures/stability.png"),
            caption="../captions/stability.rst",
            category="Stability",
            labels={"sweep": "{sweep}"},
        ),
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
