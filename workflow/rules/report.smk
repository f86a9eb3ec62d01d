from evo.sections import SECTIONS


report: "../captions/workflow.rst"


# As `params` of the rules, these would have Snakemake import pandas while jobs wait for it.
config["captions"] = {section: entry.caption for section, entry in SECTIONS.items()}


# Each section turns a sweep's datasets into a table, findings and figures.
for section, entry in SECTIONS.items():

    rule:
        name:
            section
        localrule: True
        input:
            lambda wildcards, section=section: evo.inputs(section, wildcards.sweep),
        output:
            evo.path(f"{{sweep}}/{section}.csv"),
            evo.path(f"{{sweep}}/figures/{section}.pdf"),
            report(
                evo.path(f"{{sweep}}/figures/{section}.png"),
                caption="../captions/section.rst",
                category=entry.title,
                labels={"sweep": "{sweep}"},
            ),
        log:
            evo.path(f"logs/{section}/{{sweep}}.log"),
        shell:
            "{evo.drawing_job} {rule} {wildcards.sweep:q} 2>&1 | tee {log:q} >&2"


rule report:
    """One self-contained page for the study."""
    input:
        lambda wildcards: evo.inputs("report"),
    output:
        report(evo.path("report.html"), caption="../captions/report.rst", category="Report"),
    log:
        evo.path("logs/report.log"),
    shell:
        "{evo.drawing_job} report 2>&1 | tee {log:q} >&2"
