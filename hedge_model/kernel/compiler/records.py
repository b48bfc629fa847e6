"""Dataclasses as the layout of memory that compiled code works in, like C's structs.

A field is a float, an int, a bool, another such class, or `Annotated[list[...], length]`. Compiled code holds a
record or a list by reference, and allocates nothing. Mypy checks every use of a field, and refuses a write to a
frozen record. Numba's own records would do, but each use of one of their arrays is slow to compile.
"""

import dataclasses
import functools
import mmap
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import NDArray

from .jit import CHECK_BOUNDS, declare, uses_private

R = TypeVar("R")
Unfrozen = Any  # a frozen record, in the hands of the function that fills it
Borrowed = Annotated[Sequence[float], 2**62]  # a NumPy array's own data, not a copy
intrinsic: Any = extending.intrinsic  # callers omit the first parameter, which type checkers cannot know

_NUMBERS = {float: types.float64, int: types.int64, bool: types.int64}
_BYTES = ir.IntType(8).as_pointer()
_LINE = 64  # bytes. What is this long starts on a cache line, so that a vector never straddles two.


def _items(kind: Any) -> tuple[Any, int]:
    container, length = get_args(kind)
    return get_args(container)[0], length


@functools.cache
def layout(kind: Any) -> np.dtype:
    if kind in _NUMBERS:
        return np.dtype(_NUMBERS[kind].name)
    if kind == Borrowed:
        return np.dtype(np.uintp)
    if not dataclasses.is_dataclass(kind):
        item, length = _items(kind)
        return np.dtype((layout(item), length))
    fields, end = {}, 0
    for name, part in kind.__annotations__.items():
        size = layout(part).itemsize
        end += -end % _LINE if size >= _LINE else 0
        fields[name] = (layout(part), end)
        end += size
    formats, offsets = zip(*fields.values(), strict=True)
    size = end + (-end % _LINE if end >= _LINE else 0)
    return np.dtype({"names": list(fields), "formats": list(formats), "offsets": list(offsets), "itemsize": size})


class _Memory(mmap.mmap):
    values: Mapping[str, Any]  # keeps what is borrowed alive


def _fill(record: Any, values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, Mapping):
            _fill(record[name], value)
        elif record[name].dtype == layout(Borrowed):
            record[name] = value.ctypes.data
        elif np.ndim(value):
            record[name][0, : len(value)] = value
        else:
            record[name] = value


def allocate(kind: type, values: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Return the bytes of a record: `values`, in nested dicts, and otherwise zeros. Unused pages cost nothing."""
    pages = _Memory(-1, layout(kind).itemsize, access=mmap.ACCESS_COPY)
    pages.values, memory = values, np.frombuffer(pages, np.uint8)
    _fill(memory.view(layout(kind)), values)
    return memory


class _Record(types.Type):
    def __init__(self, kind: Any, lean: bool) -> None:
        self.kind, self.fields, self.lean = kind, kind.__annotations__, lean
        super().__init__(name=f"{'lean ' * lean}{kind.__module__.rpartition('.')[2]}.{kind.__name__}")

    def type_of(self, name: str) -> Any:
        return _numba_type(self.fields[name], self.lean)


class _List(types.Type):
    def __init__(self, kind: Any, lean: bool) -> None:
        self.kind, self.length = _items(kind)
        self.item = _numba_type(self.kind, lean)
        super().__init__(name=f"{self.item}[{self.length}]")


def _numba_type(kind: Any, lean: bool) -> Any:
    return _NUMBERS.get(kind) or (_Record if dataclasses.is_dataclass(kind) else _List)(kind, lean)


extending.register_model(_Record)(extending.models.OpaqueModel)
extending.register_model(_List)(extending.models.OpaqueModel)


def _read(context: Any, builder: Any, address: Any, kind: Any) -> Any:
    if kind == Borrowed:
        return builder.load(builder.bitcast(address, _BYTES.as_pointer()))
    if kind not in _NUMBERS:
        return address
    return builder.load(builder.bitcast(address, context.get_value_type(_NUMBERS[kind]).as_pointer()))


def _write(context: Any, builder: Any, address: Any, kind: Any, value: Any, given: Any) -> Any:
    value = context.cast(builder, value, given, _NUMBERS[kind])
    builder.store(value, builder.bitcast(address, value.type.as_pointer()))
    return context.get_dummy_value()


def _field(builder: Any, record: Any, value: Any, name: str) -> Any:
    fields: Any = layout(record.kind).fields
    return builder.gep(value, [ir.IntType(64)(fields[name][1])], inbounds=True)


def item_address(context: Any, builder: Any, items: Any, value: Any, i: Any) -> Any:
    if CHECK_BOUNDS:
        with builder.if_then(builder.icmp_unsigned(">=", i, i.type(items.length)), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, (f"beyond a {items}",))
    return builder.gep(value, [builder.mul(i, i.type(layout(items.kind).itemsize), flags=["nsw"])], inbounds=True)


def _declare_any_field() -> None:
    from numba.core.typing.templates import AttributeTemplate

    @extending.infer_getattr
    class Fields(AttributeTemplate):
        key = _Record

        def generic_resolve(self, record: _Record, name: str) -> Any:  # type: ignore[override]
            return record.type_of(name) if name in record.fields and uses_private() else None


declare(private=_declare_any_field)


@functools.cache
def _declare_field(name: str) -> None:
    """Declare a field through numba's public interface, which compiles a function for it in each class."""

    @intrinsic
    def get(context: Any, record: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _get_field(context, builder, record, arguments[0], name)

        return record.type_of(name)(record), generate

    extending.overload_attribute(_Record, name)(
        lambda record: (lambda record: get(record)) if name in record.fields else None
    )


def _declare_fields(kind: Any) -> None:
    if dataclasses.is_dataclass(kind):
        for name, part in kind.__annotations__.items():
            _declare_field(name)
            _declare_fields(part)
    elif kind not in _NUMBERS:
        _declare_fields(_items(kind)[0])


@extending.lower_getattr_generic(_Record)
def _get_field(context: Any, builder: Any, record: Any, value: Any, name: str) -> Any:
    return _read(context, builder, _field(builder, record, value, name), record.fields[name])


@extending.lower_setattr_generic(_Record)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> Any:
    record, given = signature.args
    address = _field(builder, record, arguments[0], name)
    return _write(context, builder, address, record.fields[name], arguments[1], given)


extending.type_callable(operator.getitem)(
    lambda context: lambda items, i: items.item(items, types.int64) if isinstance(items, _List) else None
)
extending.type_callable(operator.setitem)(
    lambda context: lambda items, i, x: types.none(items, types.int64, items.item) if isinstance(items, _List) else None
)


@extending.lower_builtin(operator.getitem, _List, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    items = signature.args[0]
    return _read(context, builder, item_address(context, builder, items, *arguments), items.kind)


@extending.lower_builtin(operator.setitem, _List, types.int64, types.Number)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    items, _, given = signature.args
    address = item_address(context, builder, items, *arguments[:2])
    return _write(context, builder, address, items.kind, arguments[2], given)


@intrinsic
def copy(context: Any, source: Any, target: Any) -> Any:
    """Copy one record over another of its class."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = ir.IntType(64)(layout(source.kind).itemsize)
        memcpy = builder.module.declare_intrinsic("llvm.memcpy", [_BYTES, _BYTES, size.type])
        builder.call(memcpy, [arguments[1], arguments[0], size, ir.IntType(1)(0)])
        return context.get_dummy_value()

    return (types.none(source, target), generate) if source == target else None


@intrinsic
def is_lean(context: Any, record: Any) -> Any:
    """Say whether the record came from a lean `viewer`. That is a constant, so what it rules out is compiled away."""
    return types.boolean(record), lambda context, *_: context.get_constant(types.boolean, record.lean)


def viewer(kind: type[R], lean: bool = False) -> Callable[[NDArray[np.uint8]], R]:
    """Return a function for compiled code, which takes what `allocate` gave and returns the record in it.

    A `lean` record, and all that is in it, is for a kernel that never calls what is marked `jit.optional`.
    """

    def view(context: Any, memory: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(context.make_array(memory)(context, builder, arguments[0]).data, _BYTES)

        return _Record(kind, lean)(memory), generate

    declare(public=lambda: _declare_fields(kind))
    return intrinsic(view)
