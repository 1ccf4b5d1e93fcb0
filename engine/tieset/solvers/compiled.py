"""The decorators that compile kernels with numba, and two processor instructions for them.

numba's disk cache notices a change to a kernel's own file only, so a kernel would go on running the old code of one
that it calls in another file. Our kernels call only within their folder. Their cache is stamped with every file in it
that holds a kernel, or that such a file imports from.

numba does not promise to keep its cache locators or ``context.make_array`` as they are. So its version is bounded, and
tests/test_library_assumptions.py checks all that this file assumes.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import config, types
from numba.core import caching
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first use, cache it on disk, and run it without the interpreter's lock."""
    return _compiled(function, forceinline=False)


def inlined_kernel(function: Function) -> Function:
    """Do as ``kernel``, and inline the function in its callers. This is for the small steps of a hot loop."""
    return _compiled(function, forceinline=True)


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Ask the processor to start loading a row, as ``prefetch(array, row)`` in a kernel. It cannot fault."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(
            context.cast(builder, arguments[1], row, types.intp), builder.extract_value(view.strides, 0)
        )
        byte_pointer, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.gep(builder.bitcast(view.data, byte_pointer), [offset])
        hint_type = ir.FunctionType(ir.VoidType(), [byte_pointer, int32, int32, int32])
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=hint_type)
        builder.call(hint, [address, int32(0), int32(3), int32(1)])  # For reading, into the nearest cache, as data.

    return types.void(array, row), emit


@intrinsic  # type: ignore[untyped-decorator]
def count_bits(_: Any, word: Any) -> Any:
    """Return the number of bits that are set, as ``count_bits(word)`` in a kernel."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


def _compiled(function: Function, forceinline: bool) -> Function:
    previous = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{locator.__name__}" for locator in _LOCATORS)
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", forceinline=forceinline)
        return cast(Function, compile_(function))
    finally:
        config.CACHE_LOCATOR_CLASSES = previous


@cache
def _stamp(folder: Path, package: str) -> str:
    """Return a hash of all that a package's compiled kernels depend on, with the names of its modules."""
    sources = {f"{package}.{path.stem}": path.read_bytes() for path in sorted(folder.glob("*.py"))}
    with_kernels = [source for source in sources.values() if b"kernel\ndef " in source]
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for module, source in sources.items():
        # A kernel is compiled with the values of the constants that it imports.
        if source in with_kernels or any(f"from {module} import".encode() in other for other in with_kernels):
            digest.update(module.encode() + source)
    return digest.hexdigest()


class _StampedByFolder:
    """Makes one of numba's cache locators stamp a kernel with its whole folder."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self.stamp = _stamp(Path(file).parent, function.__globals__["__package__"] or "")

    def get_source_stamp(self) -> str:
        return self.stamp

    def get_disambiguator(self) -> str:
        """Return the part of the cache files' names that follows the kernel's own.

        numba unpickles a kernel's argument types before it compares stamps, and fails if one of them has been moved or
        renamed. With the stamp in its name, an outdated file is never opened.
        """
        return f"{super().get_disambiguator()}-{self.stamp[:16]}"  # type: ignore[misc]


class _InCacheDir(_StampedByFolder, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Caches under NUMBA_CACHE_DIR, when that is set."""


class _BesideSource(_StampedByFolder, caching.InTreeCacheLocator):  # type: ignore[misc]
    """Caches beside the source, when that folder can be written."""


class _InUserCache(_StampedByFolder, caching.UserWideCacheLocator):  # type: ignore[misc]
    """Caches in the user's cache folder."""


_LOCATORS = (_InCacheDir, _BesideSource, _InUserCache)
