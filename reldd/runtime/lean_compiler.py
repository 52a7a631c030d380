"""Numba's compiler, without the work that kernels do not need.

Numba optimises each function and makes machine code of it, and does both again in every caller. A helper only ever runs
inlined, so here that is done once, in the kernel. This leans on numba's internals, so `jit` uses it only with the
version that it was tested on.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler
from numba.core.types.misc import unliteral

from .gc_pause import collector_paused

# For `with`, closures, exceptions with values, `literally`, and functions that numba itself inlines.
_UNUSED_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "RewriteDynamicRaises",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "RewriteSemanticConstants",
    "DeadBranchPrune",
}


class LeanCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        state = self.state
        library = _Helper if state.flags.forceinline else _Kernel
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _UNUSED_PASSES]
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        with collector_paused():
            return super().compile_extra(function)


def share_across_constants(helper: Any) -> None:
    """Compile a helper once for all integers, not anew for each constant that it is given. Inlining restores those."""
    template = helper.get_call_template
    helper.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)


class _Helper(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps the copy that callers get
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # for which no machine code is made


class _Kernel(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """One round where numba makes two, and no unrolling, which multiplies the code and gains nothing here."""
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization, tuning.loop_unrolling, tuning.loop_interleaving = True, False, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)
