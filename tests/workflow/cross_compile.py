"""Compiles every kernel for another processor: cross_compile.py FOLDER TRIPLE CPU FEATURES.

The files get the names and the form that they would have in that processor's cache.
"""

import runpy
import sys
from pathlib import Path

import llvmlite.binding as llvm

from evo.engine.native import compiler, loader, target


def kernels_in_use():
    """Each kernel with each signature that `every_kernel.py` calls it with."""
    used, usual = [], loader.machine_code

    def noting(*kernel):
        used.append(kernel)
        return usual(*kernel)

    loader.machine_code = noting
    runpy.run_path(str(Path(__file__).with_name("every_kernel.py")))
    loader.machine_code = usual
    return used


def main(folder, *processor):
    kernels = kernels_in_use()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    target.processor = loader.processor = lambda: processor
    machine = target.target_machine()
    usual_parse = llvm.parse_assembly

    def parse_for_the_target(text, *more):
        module = usual_parse(text, *more)
        if sys._getframe(1).f_code is compiler.compile_kernel.__code__:  # numba parses too
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
        return module

    llvm.parse_assembly = parse_for_the_target
    compiler._make_only_ir()
    loader.cache_home = lambda: Path(folder)
    loader._compile = lambda *kernel: machine.emit_object(compiler.compile_kernel(*kernel))
    for kernel in kernels:
        loader.machine_code(*kernel)


if __name__ == "__main__":
    main(*sys.argv[1:])
