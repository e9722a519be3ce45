"""Numba's pipelines, changed so that each function is optimised once, as a part of the one that is called.

Numba would optimise every helper, with all that it calls, and make machine code of it that nothing runs. That
makes a first run far longer. These classes lean on its private methods.
"""

from types import SimpleNamespace

from llvmlite.binding import Linkage, ModuleRef
from llvmlite.ir import Module
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Wide(JITCodeLibrary):
    """On Intel's processors, LLVM would leave half of each AVX-512 register unused."""

    def add_ir_module(self, module: Module) -> None:
        for function in module.functions:
            if function.blocks:  # llvmlite's own ``add`` takes only the attributes that it knows.
                set.add(function.attributes, '"prefer-vector-width"="512"')
        super().add_ir_module(module)


class _Unfinished(_Wide):
    """Instructions for callers to link in. There is no machine code, and so no environment to place."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Raw(_Unfinished):
    def _optimize_functions(self, module: ModuleRef) -> None:
        module.data_layout = str(self._codegen.target_data)

    def _optimize_final_module(self) -> None:
        pass


class _Whole(_Wide):
    """Its helpers are its own, so LLVM may reshape them, and no other module's copy can stand in."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class Entry(Compiler):
    """For a function that Python or C calls."""

    library = _Whole

    def define_pipelines(self) -> list[object]:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class Helper(Entry):
    """For a function that only compiled code calls."""

    library = _Raw


class Looping(Entry):
    """For a helper that is a loop to vectorise, or the body of one. Merged unoptimised, it may not be."""

    library = _Unfinished
