"""The decorator for compiled kernels.

numba's disk cache notices a change to a kernel's own file only, so a kernel would go on running the old
code of one that it calls in another file. Our kernels call only within their folder, and their cache is
stamped with every file in it that holds a kernel.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import caching, cgutils, config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiled on first use, cached on disk, and run without the interpreter's lock."""
    return _compiled(function, forceinline=False)


def inlined_kernel(function: Function) -> Function:
    """For the small steps of a hot loop."""
    return _compiled(function, forceinline=True)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """In a kernel, ``prefetch(array, row)`` asks the processor to start loading that row. It cannot fault."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(
            context.cast(builder, arguments[1], row, types.intp), builder.extract_value(view.strides, 0)
        )
        address = builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset])
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # To read, keep close, as data.

    return types.void(array, row), emit


@intrinsic  # type: ignore[untyped-decorator]
def count_bits(_: Any, word: Any) -> Any:
    """In a kernel, ``count_bits(word)`` is ``word.bit_count()``."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


def _compiled(function: Function, forceinline: bool) -> Function:
    theirs = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{name}" for name in ("Chosen", "InTree", "UserWide"))
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=forceinline)
        return cast(Function, compile_(function))
    finally:
        config.CACHE_LOCATOR_CLASSES = theirs


@cache
def _stamp(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"kernel\ndef " in source)).hexdigest()


class _StampedByFolder:
    _py_file: str

    def get_source_stamp(self) -> str:
        return _stamp(Path(self._py_file).parent)


class Chosen(_StampedByFolder, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Under NUMBA_CACHE_DIR, when that is set."""


class InTree(_StampedByFolder, caching.InTreeCacheLocator):  # type: ignore[misc]
    """Beside the source, when that can be written."""


class UserWide(_StampedByFolder, caching.UserWideCacheLocator):  # type: ignore[misc]
    """In the user's cache folder."""
