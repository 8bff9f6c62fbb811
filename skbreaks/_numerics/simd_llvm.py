"""Teach numba the vectors of ``simd``, through its extension API. Importing this does it."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from skbreaks._numerics import simd

_LLVM_VECTOR, _LANE = ir.VectorType(ir.DoubleType(), simd.WIDTH), ir.IntType(32)


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _LLVM_VECTOR)


_VECTOR = _VectorType("skbreaks.simd")


def _define(function: Callable[..., Any], typer: Any, emit: Any, *signatures: Any) -> None:
    """``emit`` gets the builder and the arguments: floats as vectors, and an array as a pointer."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for at, (kind, value) in enumerate(zip(signature.args, args, strict=True)):
            if isinstance(kind, types.Array):
                pairs = zip(args[at + 1 :], signature.args[at + 1 :], strict=True)
                index = [context.cast(builder, *pair, types.intp) for pair in pairs]
                array = context.make_array(kind)(context, builder, value)
                first = cgutils.get_item_pointer(context, builder, kind, array, index)
                values.append(builder.bitcast(first, _LLVM_VECTOR.as_pointer()))
                break
            values.append(value if kind == _VECTOR else _spread(builder, value))
        result = emit(builder, *values)
        return context.get_dummy_value() if signature.return_type == types.none else result

    type_callable(function)(lambda context: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(lower)


def _spread(builder: Any, value: Any) -> Any:
    empty = ir.Constant(_LLVM_VECTOR, ir.Undefined)
    zeros = ir.Constant(ir.VectorType(_LANE, simd.WIDTH), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, _LANE(0)), empty, zeros)


def _sum(builder: Any, vector: Any) -> Any:
    terms = [builder.extract_element(vector, _LANE(at)) for at in range(simd.WIDTH)]
    while len(terms) > 1:
        terms = list(map(builder.fadd, terms[::2], terms[1::2]))
    return terms[0]


def _choose(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    is_positive = builder.fcmp_ordered(">", test, ir.Constant(_LLVM_VECTOR, None))
    return builder.select(is_positive, then, otherwise)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _indexed(result: Any, array: Any, *index: Any) -> Any:
    is_valid = array == types.Array(types.float64, sum(at is not None for at in index), "C")
    return result if is_valid else None


_INDEX, _ANY = (types.Array, types.VarArg(types.Integer)), types.Any
_define(
    simd.load,
    lambda array, i, j=None, k=None: _indexed(_VECTOR, array, i, j, k),
    lambda builder, pointer: builder.load(pointer, align=8),
    _INDEX,
)
_define(
    simd.store,
    lambda vector, array, i, j=None, k=None: _indexed(types.none, array, i, j, k),
    lambda builder, vector, pointer: builder.store(vector, pointer, align=8),
    (_VECTOR, *_INDEX),
)
_define(simd.spread, lambda value: _VECTOR, lambda _, vector: vector, (types.float64,))
_define(simd.if_positive, lambda test, then, otherwise: _VECTOR, _choose, (_VECTOR, _ANY, _ANY))
_define(simd.add_up, lambda vector: types.float64, _sum, (_VECTOR,))
for _name, _llvm in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(
        getattr(operator, _name),
        lambda a, b: _VECTOR if _VECTOR in (a, b) else None,
        _arithmetic(_llvm),
        *((_VECTOR, _VECTOR), (_VECTOR, types.float64), (types.float64, _VECTOR)),
    )
