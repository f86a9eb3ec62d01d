"""Snakemake's flags and profiles, as its own parser reads them."""

import os
from argparse import Namespace
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

from platformdirs import AppDirs
from snakemake.cli import get_argument_parser, get_profile_dir
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from evo.config.errors import StudyError
from evo.config.files.text import user_path
from evo.workflow.slurm.limits import Place
from evo.workflow.subprocesses import WORKFLOW_FILES

#: evo sets these itself.
_OURS = ("configfile", "config", "directory", "snakefile")
_WORKFLOW_PROFILE = str(WORKFLOW_FILES / "profiles/default/config.yaml")


def _refuse(message: str) -> NoReturn:
    if "slurm" in message and not find_spec("snakemake_executor_plugin_slurm"):
        raise StudyError(
            "SLURM needs evo's `slurm` extra; in the environment that holds evo, run "
            "`pip install snakemake-executor-plugin-slurm`"
        )
    raise StudyError(f"Snakemake cannot read its flags or its profile: {' '.join(message.split())}")


def parse(flags: list[str], profiles: Iterable[str] = ()) -> tuple[Any, Namespace]:
    """Snakemake's parser and its settings. Flags overrule profiles, and later profiles earlier."""
    parser = get_argument_parser([*profiles])
    parser.error = _refuse
    variables = {name: x for name, x in os.environ.items() if name != "SNAKEMAKE_PROFILE"}
    try:
        return parser, parser.parse_args(flags, env_vars=variables)
    except (StudyError, OSError):
        raise
    except Exception as error:  # each flag's own reader raises what it likes
        _refuse(str(error))


def typed(flags: list[str]) -> Namespace:
    """The settings of the flags alone."""
    _, settings = parse(flags)
    for name in _OURS:
        if getattr(settings, name):
            raise StudyError(
                f"evo sets Snakemake's --{name} itself; use the study file and --results"
            )
    return settings


def _find_profile(name: str) -> str:
    """A path, then a profile that ships with evo, then one of the user's Snakemake profiles."""
    dirs = AppDirs("snakemake", "snakemake")
    shipped = WORKFLOW_FILES / "workflow/profiles"
    places = (Path(), shipped, dirs.user_config_path, dirs.site_config_path)
    for path in (place / user_path(name, "the profile") for place in places):
        # Snakemake's own rule picks the file in a folder.
        if os.path.exists(path) and (found := get_profile_dir(str(path.absolute()))):
            return str(found[1])
    raise StudyError(f"there is no profile {name!r}; use `slurm`, or a folder with a config.yaml")


def profile_files(names: Iterable[str], settings: Namespace) -> list[str]:
    """The files of evo's `--profile`s, then of Snakemake's, then of the workflow's own."""
    more = [settings.profile] if isinstance(settings.profile, str) else settings.profile or []
    names = [*names, *more] or [os.environ.get("SNAKEMAKE_PROFILE", "")]
    names += [_WORKFLOW_PROFILE, str(settings.workflow_profile or "")]
    return [_find_profile(name) for name in names if name not in ("", "none")]


def is_remote(executor: str) -> bool:
    return bool(ExecutorPluginRegistry().get_plugin(executor).common_settings.non_local_exec)


def place_of_shards(defaults: Any, by_rule: Mapping[str, Any], qos: Any = None) -> Place:
    """Where the jobs of `simulate` go, by --default-resources and --set-resources."""
    resources = {}
    for given in filter(None, (defaults, by_rule.get("simulate"))):
        for name, _, value in (setting.partition("=") for setting in given.args):
            resources[name] = value.strip("'\"")
    return Place.of(resources, qos if isinstance(qos, str) else None)


def anchor_paths(parser: Any, settings: Namespace) -> None:
    """Make the user's paths absolute, since Snakemake is to work in the results folder."""
    for name, value in vars(settings).items():
        is_path = isinstance(value, Path) or (name == "jobscript" and value)
        if is_path and str(value) != str(parser.get_default(name)):
            setattr(settings, name, type(value)(os.path.abspath(value)))
    if partitions := os.environ.get("SNAKEMAKE_SLURM_PARTITIONS"):
        os.environ["SNAKEMAKE_SLURM_PARTITIONS"] = os.path.abspath(partitions)


def lift_rate_limit(parser: Any, settings: Namespace) -> None:
    """Let jobs start at any rate, unless the user has set one. Snakemake has no flag for that.

    Under a limit, each job that ends has Snakemake weigh all waiting jobs once more in every
    later second. So in a large study it spends ever more of a core on that.
    """
    limit = settings.max_jobs_per_timespan
    default = type(limit).parse_choice(parser.get_default("max_jobs_per_timespan"))
    if vars(limit) == vars(default):
        settings.max_jobs_per_timespan = None
