"""An explicit SIMD vector type for numba.

State is stored as `(blocks, rows, lanes)` with one problem in each lane. Inside a kernel,
`rows(array, block, lanes)[i]` loads row `i` as one vector, and arithmetic on vectors reads as it
does in numpy, with scalars broadcast. LLVM lowers the vectors to whatever the CPU has.

`lanes` is a tuple whose *length* is the vector width, since numba knows that when it compiles.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from .compile import inlined

Lowering = Callable[..., Any]
_CACHE_LINE = 64


class Vector(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(name=f"Vector({dtype}x{width})")


class Rows(types.Type):
    """One block of a state array. If `shared`, a row is one number that every lane reads.

    With `shared=None` that is known only at run time, so one compiled kernel serves both cases.
    """

    def __init__(self, vector: Vector, shared: bool | None) -> None:
        self.vector, self.shared = vector, shared
        super().__init__(name=f"Rows({vector}, shared={shared})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


@register_model(Rows)
class _RowsModel(models.StructModel):
    def __init__(self, manager: Any, view: Rows) -> None:
        members = [("data", types.CPointer(view.vector.dtype)), ("count", types.intp), ("shared", types.intp)]
        super().__init__(manager, view, members)


def has_wide_vectors() -> bool:
    """Whether numba compiles for a CPU whose registers hold 32 lanes of 16 bits."""
    if config.CPU_FEATURES is not None:
        return "+avx512bw" in config.CPU_FEATURES
    try:
        return bool(config.ENABLE_AVX and binding.get_host_cpu_features().get("avx512bw"))
    except RuntimeError:  # On some systems, LLVM cannot list a CPU's features.
        return False


def lane_array(blocks: int, rows: int, lanes: int, dtype: Any) -> NDArray[Any]:
    """An empty state array that starts on a cache line, so that no vector straddles two."""
    size = blocks * rows * lanes * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(blocks, rows, lanes)


def constant(vector_type: Any, value: float) -> Any:
    return ir.Constant(vector_type, [value] * vector_type.count)


def integers_like(vector_type: Any) -> Any:
    element = vector_type.element
    bits = {"float": 32, "double": 64}.get(str(element)) or element.width
    return ir.VectorType(ir.IntType(bits), vector_type.count)


def broadcast(context: Any, builder: Any, value: Any, source: Any, vector: Vector) -> Any:
    if isinstance(source, Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, source, vector.dtype), cgutils.int32_t(0)
    )
    return builder.shuffle_vector(first, blank, constant(ir.VectorType(cgutils.int32_t, vector.width), 0))


def check_index(context: Any, builder: Any, index: Any, count: Any) -> None:
    if config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, index, count)


@intrinsic
def rows(typing: Any, array: Any, block: Any, lanes: Any) -> Any:
    """View one block of a `(blocks, rows, lanes)` array, or a flat array that all lanes share.

    The view does not keep the array alive, so view a kernel's own scratch array inside the loop over blocks.
    """
    if array.layout != "C" or array.ndim not in (1, 3):
        return None
    view_type = Rows(Vector(array.dtype, len(lanes)), shared=array.ndim == 1)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        shape = cgutils.unpack_tuple(builder, source.shape)
        view = cgutils.create_struct_proxy(view_type)(context, builder)
        if view_type.shared:
            view.data, view.count = source.data, shape[0]
        else:
            check_index(context, builder, arguments[1], shape[0])
            check_index(context, builder, cgutils.intp_t(len(lanes) - 1), shape[2])
            size = builder.mul(shape[1], shape[2])
            view.data, view.count = builder.gep(source.data, [builder.mul(arguments[1], size)]), shape[1]
        return view._getvalue()

    return view_type(array, types.intp, lanes), lower


def _address(context: Any, builder: Any, signature: Any, arguments: Any, *, shared: bool = False) -> Any:
    view_type = signature.args[0]
    view = cgutils.create_struct_proxy(view_type)(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    check_index(context, builder, index, view.count)
    if shared:
        return builder.gep(view.data, [index])
    first = builder.gep(view.data, [builder.mul(index, cgutils.intp_t(view_type.vector.width))])
    return builder.bitcast(first, context.get_value_type(view_type.vector).as_pointer())


@type_callable(operator.getitem)
def _type_load(context: Any) -> Any:
    return lambda view, index: view.vector if isinstance(view, Rows) else None


@lower_builtin(operator.getitem, Rows, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    view = signature.args[0]
    element = view.vector.dtype

    def load(shared: bool) -> Any:
        address = _address(context, builder, signature, arguments, shared=shared)
        value = builder.load(address, align=element.bitwidth // 8)
        return broadcast(context, builder, value, element, view.vector) if shared else value

    if view.shared is not None:
        return load(view.shared)
    result = cgutils.alloca_once(builder, context.get_value_type(view.vector))
    with builder.if_else(cgutils.is_true(builder, builder.extract_value(arguments[0], 2))) as branches:
        for branch, shared in zip(branches, (True, False), strict=True):
            with branch:
                builder.store(load(shared), result)
    return builder.load(result)


@type_callable(operator.setitem)
def _type_store(context: Any) -> Any:
    return lambda view, index, value: (
        types.none if isinstance(view, Rows) and view.shared is False and value == view.vector else None
    )


@lower_builtin(operator.setitem, Rows, types.Integer, Vector)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    alignment = signature.args[2].dtype.bitwidth // 8
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=alignment)
    return context.get_dummy_value()


def emit_prefetch(builder: Any, address: Any) -> None:
    function_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))])


@intrinsic
def prefetch(typing: Any, view: Any, index: Any) -> Any:
    """Ask for a row ahead of its use."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit_prefetch(builder, _address(context, builder, signature, arguments))
        return context.get_dummy_value()

    return types.none(view, index), lower


def _common_vector(*operands: Any) -> Vector | None:
    vectors = {operand for operand in operands if isinstance(operand, Vector)}
    scalars_fit = all(isinstance(operand, Vector | types.Number) for operand in operands)
    return vectors.pop() if len(vectors) == 1 and scalars_fit else None


def _define(functions: list[Any], emit: Lowering, *, compares: bool = False) -> None:
    """Teach numba a two-operand function on vectors. `emit(builder, is_float, a, b)` gives its code."""

    def result_type(left: Any, right: Any) -> Vector | None:
        vector = _common_vector(left, right)
        return Vector(types.boolean, vector.width) if vector and compares else vector

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _common_vector(*signature.args)
        assert vector is not None
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, vector.is_float, *(broadcast(context, builder, *pair, vector) for pair in pairs))

    for function in functions:
        type_callable(function)(lambda context: result_type)
        for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
            lower_builtin(function, *operands)(lower)


def _arithmetic(name: str) -> Lowering:
    return lambda builder, is_float, a, b: getattr(builder, "f" + name if is_float else name)(a, b)


def _bitwise(name: str) -> Lowering:
    def emit(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
        bits = integers_like(a.type)
        return builder.bitcast(
            getattr(builder, name)(builder.bitcast(a, bits), builder.bitcast(b, bits)), a.type
        )

    return emit


def _comparison(symbol: str) -> Lowering:
    return lambda builder, is_float, a, b: (builder.fcmp_ordered if is_float else builder.icmp_signed)(
        symbol, a, b
    )


def _extreme(symbol: str) -> Lowering:
    return lambda builder, is_float, a, b: builder.select(_comparison(symbol)(builder, is_float, a, b), a, b)


def _sign_bit(builder: Any, value: Any) -> Any:
    bits = integers_like(value.type)
    return builder.and_(builder.bitcast(value, bits), constant(bits, -(1 << (bits.element.width - 1))))


def _flip_sign(builder: Any, is_float: bool, value: Any, sign: Any) -> Any:
    if is_float:
        return _bitwise("xor")(builder, True, value, _sign_bit(builder, sign))
    negative = builder.ashr(sign, constant(sign.type, sign.type.element.width - 1))
    return builder.sub(builder.xor(value, negative), negative)


def _fraction_of(builder: Any, is_float: bool, value: Any, fraction: Any) -> Any:
    if is_float:
        return builder.fmul(value, fraction)
    wide = ir.VectorType(cgutils.int32_t, value.type.count)
    product = builder.mul(builder.sext(builder.add(value, value), wide), builder.sext(fraction, wide))
    return builder.trunc(builder.lshr(product, constant(wide, 16)), value.type)


def minimum(a: Any, b: Any) -> Any:
    """The lesser value in each lane."""
    raise TypeError("only for use inside kernels")


def maximum(a: Any, b: Any) -> Any:
    """The greater value in each lane."""
    raise TypeError("only for use inside kernels")


def fraction_of(value: Any, fraction: Any) -> Any:
    """`value * fraction`. In int16 the fraction is out of 2**15, and `value` must be below 2**14 in size."""
    raise TypeError("only for use inside kernels")


def flip_sign(value: Any, sign: Any) -> Any:
    """`value`, negated in the lanes where the sign bit of `sign` is set."""
    raise TypeError("only for use inside kernels")


_define([operator.add, operator.iadd], _arithmetic("add"))
_define([operator.sub, operator.isub], _arithmetic("sub"))
_define([operator.mul, operator.imul], _arithmetic("mul"))
_define([operator.truediv], _arithmetic("div"))
_define([operator.xor, operator.ixor], _bitwise("xor"))
_define([operator.and_, operator.iand], _bitwise("and_"))
_define([operator.or_, operator.ior], _bitwise("or_"))
_define([operator.rshift], _bitwise("lshr"))
_define([operator.lt], _comparison("<"), compares=True)
_define([operator.gt], _comparison(">"), compares=True)
_define([operator.eq], _comparison("=="), compares=True)
_define([minimum], _extreme("<"))
_define([maximum], _extreme(">"))
_define([fraction_of], _fraction_of)
_define([flip_sign], _flip_sign)


@intrinsic
def magnitude(typing: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _flip_sign(builder, vector.is_float, arguments[0], arguments[0])

    return vector(vector), lower


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = _common_vector(chosen, otherwise)
    if vector is None:
        return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(
            arguments[0],
            broadcast(context, builder, arguments[1], chosen, vector),
            broadcast(context, builder, arguments[2], otherwise, vector),
        )

    return vector(mask, chosen, otherwise), lower


@intrinsic
def computed(typing: Any, vector: Any) -> Any:
    """The same vector, behind a barrier that stops LLVM from moving its computation into a later loop."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = cgutils.alloca_once(builder, arguments[0].type)
        builder.store(arguments[0], slot)
        bytes_type = cgutils.voidptr_t
        nothing = ir.InlineAsm(
            ir.FunctionType(ir.VoidType(), [bytes_type]), "", "r,~{memory}", side_effect=True
        )
        builder.call(nothing, [builder.bitcast(slot, bytes_type)])
        return builder.load(slot)

    return vector(vector), lower


@intrinsic
def lane_bits(typing: Any, mask: Any) -> Any:
    """An integer with bit `i` set where lane `i` of the mask is."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), lower


@intrinsic
def trailing_zeros(typing: Any, bits: Any) -> Any:
    """The place of an integer's lowest set bit, or its width if it is 0."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return (bits(bits), lower) if isinstance(bits, types.Integer) else None


@inlined
def any_lane(mask: Any) -> bool:
    return lane_bits(mask) != 0


@intrinsic
def lanes_of(typing: Any, bits: Any, view: Any) -> Any:
    """The inverse of `lane_bits`, as wide as the rows of `view`."""
    mask = Vector(types.boolean, view.vector.width)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(
            builder.trunc(arguments[0], ir.IntType(mask.width)), context.get_value_type(mask)
        )

    return mask(types.int64, view), lower


def _lane_access(count: int) -> tuple[Any, Any]:
    """Intrinsics that load and store one lane of `count` rows, from the row `first` on, as a vector."""

    def places(context: Any, builder: Any, view: Rows, arguments: Any) -> Iterator[tuple[Any, Any]]:
        block = cgutils.create_struct_proxy(view)(context, builder, arguments[0])
        first, lane = arguments[1:3]
        check_index(context, builder, builder.add(first, cgutils.intp_t(count - 1)), block.count)
        width = view.vector.width
        start = builder.gep(block.data, [builder.add(builder.mul(first, cgutils.intp_t(width)), lane)])
        for row in range(count):
            yield cgutils.int32_t(row), builder.gep(start, [cgutils.intp_t(row * width)])

    @intrinsic
    def load(typing: Any, view: Any, first: Any, lane: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
            for index, address in places(context, builder, view, arguments):
                values = builder.insert_element(values, builder.load(address), index)
            return values

        return Vector(view.vector.dtype, count)(view, types.intp, types.intp), lower

    @intrinsic
    def store(typing: Any, view: Any, first: Any, lane: Any, values: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            for index, address in places(context, builder, view, arguments):
                builder.store(builder.extract_element(arguments[3], index), address)
            return context.get_dummy_value()

        return types.none(view, types.intp, types.intp, values), lower

    return load, store


STRIP_ROWS = 16
load_strip, store_strip = _lane_access(STRIP_ROWS)
load_entry, store_entry = _lane_access(1)


def _convert(context: Any, builder: Any, value: Any, source: Any, target: Vector) -> Any:
    if not isinstance(source, Vector) or source == target:
        return broadcast(context, builder, value, source, target)
    narrows = source.dtype.bitwidth > target.dtype.bitwidth
    if source.is_float and target.is_float:
        cast = builder.fptrunc if narrows else builder.fpext
    elif source.is_float:
        half = _flip_sign(builder, True, constant(value.type, 0.5), value)
        value, cast = builder.fadd(value, half), builder.fptosi
    elif target.is_float:
        cast = builder.sitofp
    else:
        cast = builder.trunc if narrows else builder.sext
    return cast(value, context.get_value_type(target))


@intrinsic
def cast_like(typing: Any, value: Any, example: Any) -> Any:
    """A scalar or vector as the vector type of `example`, a vector or rows. Vectors round to nearest."""
    target = example.vector if isinstance(example, Rows) else example

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(context, builder, arguments[0], value, target)

    return target(value, example), lower


@intrinsic
def real(typing: Any, vector: Any) -> Any:
    """Integer lanes as float32; floating-point lanes as they are."""
    target = vector if vector.is_float else Vector(types.float32, vector.width)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _convert(context, builder, arguments[0], vector, target)

    return target(vector), lower
