"""Imports flow one way, also those inside functions."""

import ast
import re
from graphlib import TopologicalSorter

from evo.engine.fingerprint import PACKAGE

#: Each may import only those before it.
LAYERS = ["limits", "sections", "platforms", "model", "life", "engine", "analysis", "config"]
LAYERS += ["store", "report", "workflow", "api", "cli", "__main__"]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
    return found & MODULES.keys()


IMPORTS = {name: imported_by(path) for name, path in MODULES.items() if name != "evo"}
EDGES = [(name, other) for name, others in IMPORTS.items() for other in others]


def test_each_layer_imports_only_those_before_it():
    def layer(name):
        return LAYERS.index(name.split(".")[1])

    assert len(EDGES) > 300
    assert not [(name, other) for name, other in EDGES if layer(other) > layer(name)]


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)


def test_steppers_import_no_equation():
    steppers = [
        edge
        for edge in EDGES
        if edge[0].startswith(("evo.engine.steppers.", "evo.engine.kernels."))
    ]
    assert steppers and not [edge for edge in steppers if re.search("diploid|general", edge[1])]
