"""A study in, datasets, tables, figures and a report out. See docs/architecture.md.

snakemake --cores N [--configfile STUDY] [--config results=DIR]
"""

from snakemake.utils import min_version

min_version("9.19")

from evo.workflow.snakefile_context import SnakefileContext

evo = SnakefileContext(workflow, default_study="config/config.yaml")


envvars:
    evo.PLAN_VARIABLE,


wildcard_constraints:
    sweep=evo.pattern(evo.sweeps),
    alias=r"[^/]+",
    shard=r"\d+",


localrules:
    plan,
    report,


rule all:
    input:
        ancient(evo.path("report.html")),


include: "workflow/rules/simulate.smk"
include: "workflow/rules/collect.smk"
include: "workflow/rules/report.smk"


onstart:
    evo.start()


onsuccess:
    evo.finish()


onerror:
    evo.finish(succeeded=False)
