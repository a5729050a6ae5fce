"""How numba kernels are declared, and compiled when they are needed.

numba's cache misses an edit to a kernel in another file, so kernels that call each other stay in
one module.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from mineplanner.engine.kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])
# Nothing calls a kernel through a C pointer, and each wrapper takes time to compile.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Kernel(CPUDispatcher):
    """It is compiled for its one signature by `make_ready`, or else when it is first called."""

    declared: list["Kernel"] = []  # noqa: RUF012

    def __init__(self, function: Any, signature: Any, fastmath: bool, allocates: bool) -> None:
        options = {"nopython": True, "fastmath": fastmath, "_nrt": allocates}
        super().__init__(function, targetoptions=options | _OPTIONS)
        self._written = signature
        keep_on_disk(self)
        Kernel.declared.append(self)

    @property
    def is_ready(self) -> bool:
        return not self._can_compile

    def make_ready(self) -> None:
        with global_compiler_lock:
            if not self.is_ready:
                self.compile(self._signature())
                self.disable_compile()

    def is_on_disk(self) -> bool:
        return (
            self._cache.holds(self._signature(), self.targetctx)
            if hasattr(self._cache, "holds")
            else False
        )

    def _signature(self) -> Any:
        return _numba_type(self._written, self.py_func.__globals__)

    def _compile_for_args(self, *_args: Any, **_keywords: Any) -> Any:
        self.make_ready()
        return self

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        self.make_ready()
        return super().get_call_template(args, keywords)


def kernel(
    signature: Any, fastmath: bool = False, allocates: bool = True
) -> Callable[[Function], Function]:
    """Declares a function that is compiled for one signature, to run without the GIL.

    The signature may name a `NamedTuple` of the function's module, whose arrays are annotated
    like `Annotated[np.ndarray, "f8[:, ::1]"]`. `fastmath` lets sums be reordered; a kernel that
    proves a bound does without. One that never `allocates` is spared the counting of references to
    its arrays, which is slow where threads share them.
    """

    def declared(function: Function) -> Function:
        return cast(Function, Kernel(function, signature, fastmath, allocates))

    return declared


def _numba_type(written: Any, module: dict[str, Any]) -> Any:
    if not isinstance(written, str):
        return written
    names = compile(written, "signature", "eval").co_names
    records = {name: _record(module[name]) for name in names if name not in vars(numba.types)}
    return eval(written, vars(numba.types) | records)


def _record(cls: Any) -> Any:
    """numba's type for a `NamedTuple`."""
    plain = {int: numba.int64, float: numba.float64, bool: numba.boolean}

    def field_type(hint: Any) -> Any:
        if hasattr(hint, "_fields"):
            return _record(hint)
        return plain.get(hint) or _numba_type(get_args(hint)[1], {})

    hints = get_type_hints(cls, include_extras=True).values()
    return numba.types.BaseTuple.from_types([field_type(hint) for hint in hints], cls)


def helper(function: Function) -> Function:
    """A small function that is compiled into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def core_count() -> int:
    """The cores that this process may use."""
    return int(numba.config.NUMBA_DEFAULT_NUM_THREADS)
