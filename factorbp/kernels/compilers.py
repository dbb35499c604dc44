"""Compiler pipelines that optimise each kernel once.

numba optimises every function three times and makes machine code of it, then does it all again inside each
caller. With helpers several calls deep, that is most of a first run's wait.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder

# These handle closures, `with` blocks and expressions on whole arrays, of which such functions have none.
_NEEDLESS_PASSES = {"with_lifting", "inline_closure_likes", "nopython_rewrites"}


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not hasattr(self._codegen, "_pass_builder"):  # numba 0.61 has LLVM's older pass manager
            return super()._optimize_final_module()
        # Loops here run over the few edges of a factor, where unrolling only adds branches to mispredict.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _LinkedOnly(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        """The caller's optimisation covers this module too."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FewerPasses(Compiler):
    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [entry for entry in manager.passes if entry[0].name() not in _NEEDLESS_PASSES]
        manager.finalize()
        return [manager]


class RecordKernelCompiler(_FewerPasses):
    """For functions that count no references, which is what numba's other two rounds are for."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(_FewerPasses):
    """For functions that only compiled code calls. They get no machine code of their own."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.library = _LinkedOnly(state.targetctx.codegen(), function.__qualname__)
        state.flags.no_compile = True
        result = super().compile_extra(function)
        # numba knows a compiled function by its entry point, which must be a built-in of its own.
        entry_point = list[int]().clear
        result.target_context.insert_user_function(entry_point, result.fndesc, [result.library])
        return result._replace(entry_point=entry_point)
