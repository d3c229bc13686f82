"""Vectors for compiled kernels: of eight doubles, and of sixteen 16-bit integers.

A kernel that is written with these keeps its sums in registers, and uses vector instructions
whether or not the compiler would find them. Nothing here checks bounds, and arrays must be
contiguous: an index counts the array's values from its start.
"""

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH, LANES = 8, 16
"""The values in a vector of doubles, and in one of integers."""
_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_DOUBLES, _FLOATS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.FloatType(), WIDTH)
_PAIRS = ir.VectorType(ir.FloatType(), 2 * WIDTH)


class _Vector(types.Type):
    """Numba's name for one of LLVM's vector types."""

    def __init__(self, machine_type: Any) -> None:
        super().__init__(str(machine_type))
        self.machine_type = machine_type


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.machine_type)


_VECTOR, _LANES = _Vector(_DOUBLES), _Vector(_SHORTS)
_COMPLEX = types.UniTuple(_VECTOR, 2)


def _pointer(call: Any, target: Any) -> Any:
    context, builder, signature, values = call
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), target.as_pointer())


def _order(indices: Any) -> Any:
    return ir.VectorType(ir.IntType(32), len(indices))([ir.IntType(32)(each) for each in indices])


def _split(context: Any, builder: Any, pairs: Any) -> Any:
    parts = (builder.shuffle_vector(pairs, pairs, _order(range(k, 2 * WIDTH, 2))) for k in (0, 1))
    return context.make_tuple(builder, _COMPLEX, [builder.fpext(each, _DOUBLES) for each in parts])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Read a vector from a float64 or int16 array."""
    vector, align = (_LANES, 2) if array.dtype == types.int16 else (_VECTOR, 8)
    return vector(array, types.intp), lambda *call: call[1].load(
        _pointer(call, vector.machine_type), align=align
    )


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector to a float64, float32 or int16 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = builder.fptrunc(values[2], _FLOATS) if array.dtype.bitwidth == 32 else values[2]
        place = _pointer((context, builder, signature, values), value.type)
        builder.store(value, place, align=min(array.dtype.bitwidth // 8, 4))

    return types.void(array, types.intp, vector), emit


@intrinsic
def load_complex(typing: Any, array: Any, index: Any) -> Any:
    """Read neighbouring values of a complex64 array, as their real and imaginary parts."""

    def emit(*call: Any) -> Any:
        return _split(call[0], call[1], call[1].load(_pointer(call, _PAIRS), align=4))

    return _COMPLEX(array, types.intp), emit


@intrinsic
def gather_complex(typing: Any, array: Any, index: Any, stride: Any) -> Any:
    """As `load_complex`, for values that lie `stride` apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, found = (
            _pointer((context, builder, signature, values), ir.DoubleType()),
            _DOUBLES(None),
        )
        for lane in range(WIDTH):  # A complex64 moves as one double.
            place = builder.gep(first, [builder.mul(values[2], values[2].type(lane))])
            found = builder.insert_element(
                found, builder.load(place, align=4), ir.IntType(32)(lane)
            )
        return _split(context, builder, builder.bitcast(found, _PAIRS))

    return _COMPLEX(array, types.intp, types.intp), emit


@intrinsic
def store_complex(typing: Any, array: Any, index: Any, real: Any, imaginary: Any) -> Any:
    """Write neighbouring values of a complex64 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = [builder.fptrunc(each, _FLOATS) for each in values[2:]]
        pairs = builder.shuffle_vector(
            *parts, _order([k // 2 + k % 2 * WIDTH for k in range(2 * WIDTH)])
        )
        builder.store(pairs, _pointer((context, builder, signature, values), _PAIRS), align=4)

    return types.void(array, types.intp, _VECTOR, _VECTOR), emit


def _filler(vector: _Vector, element: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(vector.machine_type(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _order([0] * vector.machine_type.count))

    return intrinsic(lambda typing, value: (vector(element), emit))


filled, filled_lanes = _filler(_VECTOR, types.float64), _filler(_LANES, types.int16)
"""Each returns a vector with its argument in every place."""


@intrinsic
def negative_lanes(typing: Any, values: Any) -> Any:
    """Return a bit for each integer, from the lowest, that is set where it is negative."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        negative = builder.icmp_signed("<", arguments[0], _SHORTS(None))
        return builder.bitcast(negative, ir.IntType(LANES))

    return types.uint16(_LANES), emit


def _binary(build: Any) -> Any:
    def operation(typing: Any, first: Any, second: Any) -> Any:
        return first(first, first), lambda _, builder, __, values: build(builder, *values)

    return intrinsic(operation)


def _call(name: str, builder: Any, *values: Any) -> Any:
    shape, full = ir.FunctionType(_SHORTS, [_SHORTS] * 2), f"llvm.{name}.v{LANES}i16"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, full), values)


def _extreme(loses: str, name: str, builder: Any, a: Any, b: Any) -> Any:
    if a.type == _SHORTS:
        return _call(name, builder, a, b)
    return builder.select(builder.fcmp_ordered(loses, a, b), b, a)


def _define(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, *both: getattr(builder, instruction)(*both, flags=["contract"]))

    @overload(symbol, jit_options={"forceinline": True})
    def _(first, second):  # type: ignore[no-untyped-def]  # Numba compares the two signatures.
        if first == second == _VECTOR:
            return lambda first, second: apply(first, second)


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}")
_define(operator.truediv, "fdiv")

least, most = _binary(partial(_extreme, ">", "smin")), _binary(partial(_extreme, "<", "smax"))

# For integers alone. Sums and differences saturate.
plus, minus = _binary(partial(_call, "sadd.sat")), _binary(partial(_call, "ssub.sat"))
xor = _binary(lambda builder, first, second: builder.xor(first, second))
with_sign = _binary(
    lambda builder, size, sign: builder.select(
        builder.icmp_signed("<", sign, _SHORTS(None)), builder.sub(_SHORTS(None), size), size
    )
)
equal = _binary(lambda builder, a, b: builder.sext(builder.icmp_signed("==", a, b), _SHORTS))
both = _binary(lambda builder, first, second: builder.and_(first, second))
