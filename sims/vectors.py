"""Sixteen numbers that a kernel treats as one.

A kernel written with vectors reads as the equations for one replicate or node, and computes sixteen
at once. LLVM maps each operation to the widest instructions that the processor has. Loops left to
its own vectoriser take far longer to compile, and spend much of their time checking for overlap.

    for at in blocks(animals):
        total[at] += animals[age, at] * vulnerability[age, at]

`at` stands for sixteen places on the last axis, whose length must be a multiple of `WIDTH`. Arrays
are contiguous, and their indices are neither checked nor negative. A number beside a vector is
repeated in every lane. Double precision is strict, so it gives the same bits on every processor.
In single precision, a processor may fuse a product with a sum.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, imputils
from numpy.polynomial import Chebyshev, Polynomial

from sims.compiled import compile_with

intrinsic: Any = extending.intrinsic  # whose callers leave out the first argument

WIDTH = 16
Vector = Any  # exists only within kernels, as does a block
Block = Any
Vectors = Any  # a pointer to some, indexed like an array

# These kernels allocate nothing, so they run without numba's reference counts (`_nrt`). Only an
# entry may be called from Python: the others have no wrapper for that, which saves compiling one.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
formula = compile_with(forceinline=True, **_INNER)
step = compile_with(**_INNER)
entry = compile_with(_nrt=False, no_cfunc_wrapper=True)


def aligned_zeros(*shape: int, dtype: Any = np.float64) -> Any:
    """Zeros that start on a multiple of 64 bytes, from where vectors load fastest."""
    return _aligned(np.zeros, shape, dtype)


def aligned_empty(*shape: int, dtype: Any = np.float64) -> Any:
    return _aligned(np.empty, shape, dtype)


def _aligned(allocate: Any, shape: tuple[int, ...], dtype: Any) -> Any:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    padded = allocate(size + 64, np.uint8)
    return padded[-padded.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


@intrinsic
def out_of_line(_context: Any) -> Any:
    """Keep the kernel that calls this from being copied into each of its own callers."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), lowering


# The types.


class VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"vector of {element}")


class _BlockType(types.Type):
    """The first of sixteen places on an array's last axis."""


class _BlocksType(types.SimpleIteratorType):
    """Every block of an axis."""


class _PlaceType(types.Type):
    """Indices that end in a block. numba's own indexing would claim them if they stayed a tuple."""

    def __init__(self, axes: int) -> None:
        self.axes = axes
        super().__init__(f"place on {axes} axes")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return context.can_convert(types.intp, types.intp) if _place_of(other) == self else None


_BLOCK = _BlockType("block")
_BLOCKS, _FLAGS = _BlocksType("blocks", _BLOCK), VectorType(types.boolean)
_WORD = ir.IntType(64)
_BITS_OF_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))


def _register(kind: Any, layout: Callable[[Any, Any], Any]) -> None:
    def model(manager: Any, instance: Any) -> Any:
        return extending.models.PrimitiveModel(manager, instance, layout(manager, instance))

    extending.register_model(kind)(model)


_register(VectorType, lambda of, kind: ir.VectorType(of[kind.element].get_value_type(), WIDTH))
_register(_BlockType, lambda of, kind: _WORD)
_register(_BlocksType, lambda of, kind: ir.LiteralStructType([_WORD.as_pointer(), _WORD]))
_register(_PlaceType, lambda of, kind: ir.ArrayType(_WORD, kind.axes))


def _converted(context: Any, builder: Any, value: Any, old: Any, new: VectorType) -> Any:
    """A number is repeated in every lane, and a vector's numbers keep their values."""
    layout = context.get_value_type(new)
    if not isinstance(old, VectorType):
        one = context.cast(builder, value, old, new.element)
        first = builder.insert_element(layout(None), one, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
    if old == new:
        return value
    wider = new.element.bitwidth > old.element.bitwidth
    if isinstance(old.element, types.Float):
        name = ("fpext" if wider else "fptrunc") if _is_float(new) else "fptosi"
    else:
        name = "sitofp" if _is_float(new) else "sext" if wider else "trunc"
    return getattr(builder, name)(value, layout)


def _is_float(kind: VectorType) -> bool:
    return isinstance(kind.element, types.Float)


# Blocks of an array.


@intrinsic
def blocks(_context: Any, array: Any) -> Any:
    """Each block of this array's last axis."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = context.make_array(array)(context, builder, values[0]).shape
        parts = cgutils.alloca_once_value(builder, _WORD(0)), builder.extract_value(shape, last)
        return cgutils.make_anonymous_struct(builder, parts)

    last = array.ndim - 1
    return _BLOCKS(array), lowering


@extending.lower_builtin("iternext", _BlocksType)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _next_block(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    position, end = (builder.extract_value(values[0], part) for part in (0, 1))
    first = builder.load(position)
    # An empty instruction hides the count from LLVM, which would otherwise unroll every loop and
    # take a quarter longer to compile.
    hidden = ir.FunctionType(_WORD, [_WORD]), "", "=r,0", [builder.add(first, _WORD(WIDTH))]
    after = builder.asm(*hidden, side_effect=False)
    result.set_valid(builder.icmp_signed("<=", after, end))
    result.yield_(first)
    builder.store(after, position)


@intrinsic
def vectors(_context: Any, array: Any, start: Any) -> Any:
    """The vectors in an array from `aligned_zeros`, from the one numbered `start` on."""
    kind = VectorType(array.dtype)

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        first = builder.bitcast(data, context.get_value_type(kind).as_pointer())
        return builder.gep(first, [values[1]])

    return types.CPointer(kind)(array, types.intp), lowering


def _place_of(index: Any) -> Any:
    """The type of this index if it ends in a block, and otherwise None."""
    if isinstance(index, _PlaceType):
        return index
    indices = getattr(index, "types", (index,))
    return _PlaceType(len(indices)) if indices[-1:] == (_BLOCK,) else None


@extending.lower_cast(types.BaseTuple, _PlaceType)
@extending.lower_cast(_BlockType, _PlaceType)
def _to_place(context: Any, builder: Any, old: Any, new: Any, value: Any) -> Any:
    if old == _BLOCK:
        return cgutils.pack_array(builder, [value])
    *rows, block = cgutils.unpack_tuple(builder, value, len(old))
    rows = [context.cast(builder, *each, types.intp) for each in zip(rows, old, strict=False)]
    return cgutils.pack_array(builder, [*rows, block])


def _fits(array: Any, index: Any) -> bool:
    place = _place_of(index)
    return place is not None and (array.ndim, array.layout) == (place.axes, "C")


def _pointer(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    parts, offset = context.make_array(kind)(context, builder, array), _WORD(0)
    for axis in range(kind.ndim):
        offset = builder.mul(offset, builder.extract_value(parts.shape, axis))
        offset = builder.add(offset, builder.extract_value(place, axis))
    layout = context.get_value_type(VectorType(kind.dtype))
    return builder.bitcast(builder.gep(parts.data, [offset]), layout.as_pointer())


@extending.type_callable(operator.getitem)
def _type_of_load(_context: Any) -> Any:
    return lambda array, index: (
        VectorType(array.dtype)(array, _place_of(index)) if _fits(array, index) else None
    )


@extending.lower_builtin(operator.getitem, types.Array, _PlaceType)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_pointer(context, builder, signature.args[0], *values), align=4)


@extending.type_callable(operator.setitem)
def _type_of_store(_context: Any) -> Any:
    return lambda array, index, value: (
        types.none(array, _place_of(index), value) if _fits(array, index) else None
    )


@extending.lower_builtin(operator.setitem, types.Array, _PlaceType, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, _, given = signature.args
    value = _converted(context, builder, values[2], given, VectorType(array.dtype))
    builder.store(value, _pointer(context, builder, array, *values[:2]), align=4)
    return context.get_dummy_value()


@intrinsic
def prefetch(_context: Any, array: Any, index: Any) -> Any:
    """Have the processor start to fetch this block. It does no harm if there is no such block."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_pointer(context, builder, array, *values), cgutils.voidptr_t)
        operands = [pointer, *map(ir.IntType(32), (0, 3, 1))]  # to read, keep near, and as data
        layout = ir.FunctionType(ir.VoidType(), [each.type for each in operands])
        builder.call(
            cgutils.get_or_insert_function(builder.module, layout, "llvm.prefetch.p0"), operands
        )
        return context.get_dummy_value()

    return types.none(array, _place_of(index)), lowering


# Operators and functions. Each `build` is given a builder, its operands' type, and its operands.

Build = Callable[..., Any]


def _common(*kinds: Any) -> VectorType | None:
    """The one type of vector among these. Flags with flags stay so; bare numbers make singles."""
    found = {kind for kind in kinds if isinstance(kind, VectorType)} - {_FLAGS}
    found = found or {_FLAGS if set(kinds) == {_FLAGS} else VectorType(types.float32)}
    return found.pop() if len(found) == 1 else None


def _lowering(build: Build) -> Any:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(*signature.args)
        assert kind
        operands = (
            value if old == _FLAGS else _converted(context, builder, value, old, kind)
            for value, old in zip(values, signature.args, strict=True)
            if not isinstance(old, types.NoneType | types.Omitted)
        )
        return build(builder, kind, *operands)

    return lowering


def _operator(symbol: Any, build: Build, result: Any = None) -> None:
    def typer(a: Any, b: Any) -> Any:
        is_ours = isinstance(a, VectorType) or isinstance(b, VectorType)
        return (kind := _common(a, b)) and (result or kind) if is_ours else None

    extending.type_callable(symbol)(lambda _: typer)
    for kinds in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        extending.lower_builtin(symbol, *kinds)(_lowering(build))


def _function(build: Build, result: Any = None) -> Any:
    """A function of up to three vectors, for kernels. By default it gives one of their type."""

    def typing(_context: Any, a: Any, b: Any = None, c: Any = None) -> Any:
        kinds = a, b or types.none, c or types.none
        return (kind := _common(*kinds)) and ((result or kind)(*kinds), _lowering(build))

    return intrinsic(typing)


def _instruction(on_floats: str, on_integers: str) -> Build:
    def build(builder: Any, kind: VectorType, a: Any, b: Any) -> Any:
        if _is_float(kind):
            flags = ("contract",) if kind.element == types.float32 else ()
            return getattr(builder, on_floats)(a, b, flags=flags)
        signed = on_integers == "lshr" and kind.element.signed
        return getattr(builder, "ashr" if signed else on_integers)(a, b)

    return build


def _comparison(symbol: str) -> Build:
    return lambda builder, kind, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm(name: str) -> Build:
    def build(builder: Any, kind: VectorType, *operands: Any) -> Any:
        layout = ir.FunctionType(operands[0].type, [each.type for each in operands])
        full_name = f"llvm.{name}.v{WIDTH}f{kind.element.bitwidth}"
        declared = cgutils.get_or_insert_function(builder.module, layout, full_name)
        return builder.call(declared, operands)

    return build


def _anywhere(builder: Any, kind: VectorType, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _total(builder: Any, kind: VectorType, x: Any) -> Any:
    """Added by halves, in the same order on every processor."""
    for half in 8, 4, 2, 1:
        partners = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ half for lane in range(WIDTH)])
        x = builder.fadd(x, builder.shuffle_vector(x, x, partners))
    return builder.extract_element(x, ir.IntType(32)(0))


def _conversion(element: Any) -> Any:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _converted(context, builder, values[0], signature.args[0], signature.return_type)

    return intrinsic(lambda _context, x: (VectorType(element)(x), lowering))


@intrinsic
def bits_as(_context: Any, x: Any, dtype: Any) -> Any:
    """The same bits, read as numbers of this NumPy type."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return VectorType(dtype.instance_type)(x, dtype), lowering


for _name, _instructions in {
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", ""),
    "lshift": ("", "shl"),
    "rshift": ("", "lshr"),
    "xor": ("", "xor"),
    "or": ("", "or_"),
    "and": ("", "and_"),
}.items():
    _operator(getattr(operator, f"__{_name}__"), _instruction(*_instructions))
    _operator(getattr(operator, f"__i{_name}__"), _instruction(*_instructions))
for _name, _symbol in {"lt": "<", "gt": ">", "eq": "=="}.items():
    _operator(getattr(operator, _name), _comparison(_symbol), _FLAGS)

single, double, integer = map(_conversion, (types.float32, types.float64, types.int32))
where = _function(lambda do, _, flags, a, b: do.select(flags, a, b))
lesser = _function(lambda do, _, a, b: do.select(do.fcmp_ordered("<", a, b), a, b))
greater = _function(lambda do, _, a, b: do.select(do.fcmp_ordered(">", a, b), a, b))
size, root, floor, rounded, with_sign_of = (
    _function(_llvm(name)) for name in ("fabs", "sqrt", "floor", "rint", "copysign")
)
power = _function(_llvm("pow"))  # by the C library, one lane at a time
total = _function(_total, types.float32)  # of singles
anywhere = _function(_anywhere, types.boolean)


@formula
def polynomial(x: Vector, coefficients: Any) -> Vector:
    """Horner's rule, with the coefficient of the highest power first."""
    value = x * coefficients[0] + coefficients[1]
    for index in range(2, len(coefficients)):
        value = value * x + coefficients[index]
    return value


def series(function: Callable[[float], float], degree: int, low: float, high: float) -> Any:
    """The coefficients for `polynomial` of a Chebyshev interpolant between these bounds."""
    fitted = Chebyshev.interpolate(np.vectorize(function), degree, [low, high])
    return tuple(fitted.convert(kind=Polynomial).coef[::-1].tolist())


@formula
def exponent_and_mantissa(x: Vector) -> tuple[Vector, Vector]:
    """Of positive, normal singles: the whole number nearest to log₂ x, and x over 2 to that."""
    bits = bits_as(x, np.int32)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 23
    return single(exponent), bits_as(bits - (exponent << 23), np.float32)
