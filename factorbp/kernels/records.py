"""Named arrays and numbers that compiled code reaches through one pointer.

numba passes an array as seven words or more and counts references to it, which makes kernels with many
arrays slow to compile and to call. A `Record` is bound once, in Python. In a kernel, `record.name` is

- a number, which may be assigned to;
- for a flat array, a `Span`: `span[i]` and `len(span)`, with no negative indices or slices;
- for a matrix, a `Span` of its rows;
- for a `(blocks, rows, lanes)` array, a `Span` of the `Rows` of its blocks;
- another record, or None.
"""

import operator
import struct
import zlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)
from numpy.typing import NDArray

from .internals.checked import address_of, define_attributes
from .lanes import Rows, Vector, broadcast, check_index, emit_prefetch

Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]

_WORDS_A_FIELD = 4
_WORD = ir.IntType(64)
_PLACES_OF_BITS = b"".join(
    bytes(place for place in range(8) if byte >> place & 1).ljust(8, b"\0") for byte in range(256)
)


class Shareable(NamedTuple):
    """A field that holds a `(blocks, rows, lanes)` array, or a flat one that all the lanes read."""

    array: NDArray[Any]
    lanes: int


class Span(types.Type):
    """`item` is a number type, a `Span` of one, or `Rows`."""

    def __init__(self, item: Any) -> None:
        self.item = item
        self.dtype = item.vector.dtype if isinstance(item, Rows) else getattr(item, "dtype", item)
        super().__init__(name=f"Span({item})")


class RecordType(types.Type):
    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = {name: (place * _WORDS_A_FIELD, kind) for place, (name, kind) in enumerate(fields)}
        self.spelling = repr(fields)
        super().__init__(name=f"Record{zlib.crc32(self.spelling.encode()):08x}")

    @property
    def key(self) -> str:
        return self.spelling


class Record:
    """Each field keeps the type of its first value. Arrays must be C-contiguous, and are kept alive.

    A subclass names its fields by annotations, and must be given exactly those.
    """

    def __init__(self, **fields: Any) -> None:
        if (declared := type(self).__annotations__) and declared.keys() != fields.keys():
            odd = ", ".join(sorted(declared.keys() ^ fields.keys()))
            raise TypeError(f"the fields of {type(self).__name__} differ from those given in: {odd}")
        words = np.zeros(_WORDS_A_FIELD * len(fields), np.int64)
        record_type, slots = _compiled_layout(tuple(fields), tuple(map(_kind, fields.values())))
        self.__dict__.update(
            _numba_type_=record_type, _slots=slots, _words=words.data, address=address_of(words)
        )
        for name, value in fields.items():
            self.__setattr__(name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        (place, kind), words = self._slots[name], self._words
        if kind is int:
            words[place] = int(value)
            return
        if kind is float:
            struct.pack_into("d", words, 8 * place, value)
            return
        if type(kind) is tuple:
            value = value.array if type(value) is Shareable else value
            if self.__dict__.get(name) is value:
                return
            shape = value.shape
            if kind[3] and len(shape) == 1:
                words[place + 3], shape = 1, (1, *shape, kind[2])
            else:
                words[place + 3] = 0
            if value.dtype != kind[0] or len(shape) != kind[1] or not value.flags.c_contiguous:
                raise TypeError(f"{name} must be a contiguous {kind[0]} array of {kind[1]} axes")
            words[place], words[place + 1], words[place + 2] = (
                address_of(value),
                shape[0],
                shape[len(shape) > 1],
            )
        elif value is not None:
            words[place] = value.address
        self.__dict__[name] = value

    def __getattr__(self, name: str) -> Any:
        """Numbers live in the record's memory, where kernels may have changed them."""
        if name.startswith("_") or name not in self._slots:
            raise AttributeError(name)
        place, kind = self._slots[name]
        return self._words[place] if kind is int else struct.unpack_from("d", self._words, 8 * place)[0]


@typeof_impl.register(Record)
def _type_of_record(record: Record, context: Any) -> RecordType:
    """The documented way, which numba takes if it no longer looks for `_numba_type_` by itself."""
    return record._numba_type_


def _kind(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.shape[2] if value.ndim == 3 else 0, False
    if isinstance(value, Shareable):
        return value.array.dtype, 3, value.lanes, True
    if isinstance(value, Record):
        return value._numba_type_
    return None if value is None else float if isinstance(value, float | np.floating) else int


@cache
def _compiled_layout(
    names: tuple[str, ...], kinds: tuple[Any, ...]
) -> tuple[RecordType, dict[str, tuple[int, Any]]]:
    def numba_type(kind: Any) -> Any:
        if not isinstance(kind, tuple):
            return {int: types.int64, float: types.float64, None: types.none}.get(kind, kind)
        dtype, axes, lanes, shareable = kind
        item = from_dtype(dtype)
        if axes == 3:
            return Span(Rows(Vector(item, lanes), shared=None if shareable else False))
        return Span(Span(item) if axes == 2 else item)

    for name in names:
        _declare_field(name)
    layout = list(zip(names, kinds, strict=True))
    record_type = RecordType(tuple((name, numba_type(kind)) for name, kind in layout))
    return record_type, {name: (record_type.fields[name][0], kind) for name, kind in layout}


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordType) -> None:
        super().__init__(manager, record, _WORD.as_pointer())


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, span: Span) -> None:
        members = [("data", types.CPointer(span.dtype)), ("count", types.intp)]
        if span.item != span.dtype:
            members += [("inner", types.intp), ("shared", types.intp)]
        super().__init__(manager, span, members)


@unbox(RecordType)
def _unbox(record: RecordType, value: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(value, "address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


def _field_type(record: RecordType, name: str) -> Any:
    return record.fields[name][1] if name in record.fields else None


def _number_at(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    place, kind = record.fields[name]
    return builder.bitcast(builder.gep(pointer, [_WORD(place)]), context.get_value_type(kind).as_pointer())


def _read_field(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    place, kind = record.fields[name]

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(pointer, [_WORD(place + offset)]))
        # Only Python rebinds arrays, so LLVM may keep these in registers across stores.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, RecordType):
        return builder.inttoptr(word(0), _WORD.as_pointer())
    if not isinstance(kind, Span):
        return builder.load(_number_at(context, builder, record, pointer, name))
    data = builder.inttoptr(word(0), context.get_value_type(types.CPointer(kind.dtype)))
    members = [data, *map(word, range(1, 2 if kind.item == kind.dtype else 4))]
    return cgutils.make_anonymous_struct(builder, members, context.get_value_type(kind))


_declare_field = define_attributes(RecordType, _field_type, _read_field)


@lower_setattr_generic(RecordType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record, given = signature.args
    value = context.cast(builder, arguments[1], given, record.fields[name][1])
    builder.store(value, _number_at(context, builder, record, arguments[0], name))


def _item_address(context: Any, builder: Any, span: Any, index: Any) -> Any:
    check_index(context, builder, index, builder.extract_value(span, 1))
    return builder.gep(builder.extract_value(span, 0), [index], inbounds=True)


@type_callable(operator.getitem)
def _type_item(context: Any) -> Any:
    return lambda span, index: span.item if isinstance(span, Span) else None


@lower_builtin(operator.getitem, Span, types.Integer)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, span = signature.args[0], arguments[0]
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if kind.item == kind.dtype:
        return context.unpack_value(builder, kind.item, _item_address(context, builder, span, index))
    data, count, inner, shared = (builder.extract_value(span, place) for place in range(4))
    index = builder.select(builder.icmp_unsigned("!=", shared, _WORD(0)), _WORD(0), index)
    check_index(context, builder, index, count)
    lanes = kind.item.vector.width if isinstance(kind.item, Rows) else 1
    members = [builder.gep(data, [builder.mul(index, builder.mul(inner, _WORD(lanes)))]), inner]
    members += [shared] if isinstance(kind.item, Rows) else []
    return cgutils.make_anonymous_struct(builder, members, context.get_value_type(kind.item))


@type_callable(operator.setitem)
def _type_store(context: Any) -> Any:
    return lambda span, index, value: types.none if isinstance(span, Span) else None


@lower_builtin(operator.setitem, Span, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_type, given = signature.args
    index = context.cast(builder, arguments[1], index_type, types.intp)
    value = context.cast(builder, arguments[2], given, kind.item)
    context.pack_value(builder, kind.item, value, _item_address(context, builder, arguments[0], index))
    return context.get_dummy_value()


@type_callable(len)
def _type_length(context: Any) -> Any:
    return lambda span: types.intp if isinstance(span, Span | Rows) else None


@lower_builtin(len, Span)
@lower_builtin(len, Rows)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@intrinsic
def part(typing: Any, span: Any, start: Any, stop: Any) -> Any:
    """`span[start:stop]` of a flat span."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, first, last = arguments
        check_index(context, builder, last, builder.add(builder.extract_value(whole, 1), _WORD(1)))
        members = [builder.gep(builder.extract_value(whole, 0), [first]), builder.sub(last, first)]
        return cgutils.make_anonymous_struct(builder, members, context.get_value_type(span))

    return span(span, types.intp, types.intp), lower


@intrinsic
def prefetch_item(typing: Any, span: Any, index: Any) -> Any:
    """Ask for an item ahead of its use. The index may be out of bounds."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit_prefetch(builder, builder.gep(builder.extract_value(arguments[0], 0), [arguments[1]]))
        return context.get_dummy_value()

    return types.none(span, types.intp), lower


@intrinsic
def store_places(typing: Any, span: Any, start: Any, first: Any, byte: Any) -> Any:
    """Write `first` plus the place of each set bit from `span[start]` on, and return where they end.

    It looks them up, with no branch, and overwrites eight items in any case.
    """
    vector = Vector(types.int32, 8)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, count, offset, bits = arguments
        bits, name = builder.and_(bits, _WORD(255)), "places_of_bits"
        table = builder.module.globals.get(name) or cgutils.global_constant(
            builder, name, cgutils.make_bytearray(_PLACES_OF_BITS)
        )
        entry = builder.gep(builder.bitcast(table, _WORD.as_pointer()), [bits])
        packed = builder.bitcast(builder.load(entry, align=1), ir.VectorType(ir.IntType(8), 8))
        places = builder.zext(packed, context.get_value_type(vector))
        places = builder.add(places, broadcast(context, builder, offset, types.intp, vector))
        builder.store(places, _vector_address(context, builder, target, count, vector), align=1)
        return builder.add(count, builder.ctpop(bits))

    return (types.intp(span, *[types.intp] * 3), lower) if span.dtype == types.int32 else None


def _vector_address(context: Any, builder: Any, span: Any, start: Any, vector: Vector) -> Any:
    _item_address(context, builder, span, builder.add(start, _WORD(vector.width - 1)))
    first = _item_address(context, builder, span, start)
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


@intrinsic(prefer_literal=True)
def vector_at(typing: Any, span: Any, start: Any, width: Any) -> Any:
    """`width` consecutive items, which must be a constant number."""
    vector = Vector(span.dtype, width.literal_value)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_address(context, builder, arguments[0], arguments[1], vector), align=1)

    return vector(span, types.intp, width), lower


@intrinsic
def store_vector(typing: Any, span: Any, start: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(
            arguments[2], _vector_address(context, builder, arguments[0], arguments[1], vector), align=1
        )
        return context.get_dummy_value()

    return (types.none(span, types.intp, vector), lower) if vector.dtype == span.dtype else None
