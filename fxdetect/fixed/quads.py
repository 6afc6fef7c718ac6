"""Four 64-bit integers side by side, so that a recursion runs four lanes in one vector register.

A quad behaves as the NumPy array of four that it is when nothing is compiled. The compiler would not find
these vectors by itself, and they make the simulator three times as fast.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from fxdetect._util.arrays import IntArray

Quad = IntArray
WIDTH = 4


def quad(a: int, b: int, c: int, d: int) -> Quad:
    return np.array([a, b, c, d], dtype=np.int64)


def aligned(array: IntArray) -> IntArray:
    """A contiguous copy. A quad that lay across two lines of the cache would be slow to save and load."""
    room = np.empty(array.size + WIDTH, dtype=np.int64)
    first = -room.ctypes.data // room.itemsize % WIDTH
    copy = room[first : first + array.size].reshape(array.shape)
    copy[...] = array
    return copy


def load(array: IntArray, row: int, column: int) -> Quad:
    """From a contiguous array of rows x columns x 4."""
    return np.array(array[row, column])


def save(array: IntArray, row: int, column: int, value: Quad) -> None:
    array[row, column] = value


def any_outside(value: Quad, lowest: Quad, highest: Quad) -> bool:
    return bool(((value < lowest) | (value > highest)).any())


# The rest of this file tells numba how to compile the above, and the operators.

_numba: Any = extending
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, WIDTH)


class _QuadType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Quad")


_QUAD = _QuadType()


@_numba.register_model(_QuadType)
class _QuadModel(_numba.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _compile_as(
    function: Callable[..., Any], result: Any, emit: Callable[..., Any], *, for_quads: bool = False
) -> None:
    """`emit` gets an IR builder and the arguments: integers as 64-bit words, and arrays as structures."""

    def result_for(*kinds: Any) -> Any:
        return None if for_quads and _QUAD not in kinds else result

    # numba reads the number of arguments from the function that gives the type.
    typers = {
        2: lambda a, b: result_for(a, b),
        3: lambda a, b, c: result_for(a, b, c),
        4: lambda a, b, c, d: result_for(a, b, c, d),
    }
    _numba.type_callable(function)(lambda _: typers[2 if for_quads else function.__code__.co_argcount])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def prepared(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value)
            return value if kind == _QUAD else context.cast(builder, value, kind, types.int64)

        emitted = emit(builder, *map(prepared, signature.args, values))
        return context.get_dummy_value() if result is types.none else emitted

    mixed: list[Any] = [(_QUAD, _QUAD), (_QUAD, types.Integer), (types.Integer, _QUAD)] if for_quads else []
    for kinds in mixed or [(_numba.types.VarArg(types.Any),)]:
        _numba.lower_builtin(function, *kinds)(lower)


def _joined(builder: Any, *words: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, word in enumerate(words):
        vector = builder.insert_element(vector, word, _INDEX(lane))
    return vector


def _spread(builder: Any, value: Any) -> Any:
    return value if value.type == _VECTOR else _joined(builder, *[value] * WIDTH)


def _address(builder: Any, array: Any, row: Any, column: Any) -> Any:
    columns = cgutils.unpack_tuple(builder, array.shape)[1]  # type: ignore[no-untyped-call]
    first_word = builder.mul(builder.add(builder.mul(row, columns), column), _WORD(WIDTH))
    return builder.bitcast(builder.gep(array.data, [first_word]), _VECTOR.as_pointer())


def _any_outside(builder: Any, value: Any, lowest: Any, highest: Any) -> Any:
    below, above = (
        builder.icmp_signed(sign, value, _spread(builder, end))
        for sign, end in (("<", lowest), (">", highest))
    )
    lanes = builder.bitcast(builder.or_(below, above), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", lanes, lanes.type(0))


def _operator(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, *operands: Any) -> Any:
        vectors = [_spread(builder, operand) for operand in operands]
        if instruction in ("<", ">", "!="):
            return builder.zext(builder.icmp_signed(instruction, *vectors), _VECTOR)
        return getattr(builder, instruction)(*vectors)

    return emit


_compile_as(quad, _QUAD, _joined)
_compile_as(load, _QUAD, lambda builder, *place: builder.load(_address(builder, *place), align=8))
_compile_as(
    save, types.none, lambda builder, *given: builder.store(given[3], _address(builder, *given[:3]), align=8)
)
_compile_as(any_outside, types.boolean, _any_outside)
_compile_as(
    operator.getitem, types.int64, lambda builder, *given: builder.extract_element(*given), for_quads=True
)
for _function, _instruction in {
    operator.add: "add",
    operator.sub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.lshift: "shl",
    operator.rshift: "ashr",
    operator.lt: "<",
    operator.gt: ">",
    operator.ne: "!=",
}.items():
    _compile_as(_function, _QUAD, _operator(_instruction), for_quads=True)
