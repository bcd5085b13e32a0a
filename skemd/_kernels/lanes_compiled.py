"""The operations of `lanes` on LLVM's generic vectors, which are tied to no processor."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Lets a multiplication and an addition fuse. Sums are never reordered.
_FUSE = ("contract",)


class _Lanes(types.Type):
    def __init__(self, width: int, dtype: Any = types.float64) -> None:
        self.width, self.dtype = width, dtype
        super().__init__(name=f"skemd_lanes_{width}_{dtype}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if isinstance(kind, _Lanes):
        return value
    value = context.cast(builder, value, kind, lanes.dtype)
    empty = context.get_value_type(lanes)(ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes.width)(None))


def _vector_address(builder: Any, pointer: Any, index: Any, vector_type: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), vector_type.as_pointer())


@intrinsic
def address(_: Any, array: Any, offset: Any) -> Any:
    """Point at element `offset` of a contiguous array, counted through all its axes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])

    return types.CPointer(array.dtype)(array, types.intp), generate


@intrinsic(prefer_literal=True)
def load(_: Any, pointer: Any, index: Any, width: Any) -> Any:
    """Read `width` floats from `pointer[index]` on. `width` is a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector_type = context.get_value_type(signature.return_type)
        place = _vector_address(builder, args[0], args[1], vector_type)
        return builder.load(place, align=pointer.dtype.bitwidth // 8)

    return _Lanes(width.literal_value, pointer.dtype)(pointer, types.intp, width), generate


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `pointer[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        place = _vector_address(builder, args[0], args[1], args[2].type)
        builder.store(args[2], place, align=pointer.dtype.bitwidth // 8)

    return types.none(pointer, types.intp, vector), generate


@intrinsic(prefer_literal=True)
def ramp(_: Any, width: Any) -> Any:
    """Return the vector 0, 1, 2 and so on. `width` is a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = [float(lane) for lane in range(width.literal_value)]
        return context.get_value_type(signature.return_type)(values)

    return _Lanes(width.literal_value)(width), generate


@intrinsic(prefer_literal=True)
def full(_: Any, value: Any, width: Any) -> Any:
    """Return a vector with `value` in every lane. `width` is a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(context, builder, args[0], types.float64, signature.return_type)

    return _Lanes(width.literal_value)(types.float64, width), generate


@intrinsic
def ceil(_: Any, vector: Any) -> Any:
    """Round each lane up."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        name = f"llvm.ceil.v{vector.width}f64"
        module = builder.module
        return builder.call(module.globals.get(name) or ir.Function(module, kind, name), args)

    return vector(vector), generate


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], *, bits: bool = False) -> None:
    """Make `function` work lane by lane on two vectors, or on a vector and a number."""

    def infer(left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _Lanes) else right
        if not isinstance(vector, _Lanes):
            return None
        return types.uint64 if bits else vector

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = next(kind for kind in signature.args if isinstance(kind, _Lanes))
        left, right = (
            _broadcast(context, builder, value, kind, lanes)
            for value, kind in zip(args, signature.args, strict=True)
        )
        result = emit(builder, left, right)
        if bits:
            return builder.zext(builder.bitcast(result, ir.IntType(lanes.width)), ir.IntType(64))
        return result

    type_callable(function)(lambda context: infer)
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *kinds)(generate)


def lesser(left: Any, right: Any) -> Any:
    """Return the lesser value in each lane."""
    raise NotImplementedError("only compiled code has vectors")


def greater(left: Any, right: Any) -> Any:
    """Return the greater value in each lane."""
    raise NotImplementedError("only compiled code has vectors")


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(lesser, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(greater, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# A comparison gives an integer with one bit per lane, the first lane lowest.
_define(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), bits=True)
_define(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), bits=True)


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the position of the lowest set bit; there must be one."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.uint64), generate


@intrinsic
def fetch_and_increment(_: Any, counter: Any) -> Any:
    """Return `counter[0]` and advance it, atomically."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", first, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(counter), generate
