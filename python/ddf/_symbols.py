"""Numbers that record what is done with them, and arrays of them that NumPy's functions take."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from . import _core
from ._errors import InputError

_OPERATORS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "logical_and",
    "or": "logical_or",
}
_COMPARISONS = {
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
}


class Symbol:
    """A state, a parameter or anything made of them while a model is traced. It has no value."""

    def __init__(self, term: _core.Term) -> None:
        self._term = term

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a traced model cannot branch on a state or a parameter with if, and, or, min or max; "
            "write np.where(condition, a, b), &, |, np.minimum or np.maximum, and join symbols "
            "into an array with np.stack"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "a traced state has no value to give a float; write np.sin for math.sin, and collect "
            "results in a list or in np.zeros_like(x) rather than in np.zeros"
        )

    __int__ = __index__ = __float__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _apply_function(function, arguments, options)

    def __getattr__(self, name: str) -> Any:
        # NumPy applies a function to a plain array of objects by calling its entries' method.
        if name not in _FUNCTIONS:
            raise AttributeError(name)
        return lambda *others: _FUNCTIONS[name](self, *others)

    def __neg__(self) -> "Symbol":
        return _call("-", self)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return _call("abs", self)

    def __invert__(self) -> "Symbol":
        return _call("where", self, 0, 1)


class Symbols(np.ndarray[Any, np.dtype[np.object_]]):
    """An array whose entries are symbols or numbers."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return _apply_function(function, arguments, options)


def term_of(value: object) -> _core.Term:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Symbol):
        return value._term
    if isinstance(value, numbers.Real | np.bool_):
        return _core.Term(float(value))
    raise InputError(f"a traced model gave a {type(value).__name__} where a number belongs")


def symbols_of(terms: list[_core.Term]) -> Any:
    return _traced(np.array([Symbol(term) for term in terms], dtype=object))


def _call(name: str, *operands: object) -> Symbol:
    return Symbol(_core.Term.call(name, [term_of(operand) for operand in operands]))


def _is(value: object, number: int) -> bool:
    return isinstance(value, numbers.Real) and value == number


# A matrix's zeros and ones leave no trace, so a sparse product stays short.
def _add(a: Any, b: Any) -> Any:
    return b if _is(a, 0) else a if _is(b, 0) else _call("+", a, b)


def _multiply(a: Any, b: Any) -> Any:
    if _is(a, 0) or _is(b, 0):
        return 0.0
    return b if _is(a, 1) else a if _is(b, 1) else _call("*", a, b)


def _calling(name: str) -> Callable[..., Any]:
    return lambda *operands: _call(name, *operands)


def _clip(x: Any, least: Any, most: Any) -> Any:
    for name, bound in (("max", least), ("min", most)):
        if isinstance(bound, Symbol) or (bound is not None and math.isfinite(bound)):
            x = _call(name, x, bound)
    return x


# By the names of NumPy's and SciPy's ufuncs.
_SAME = "sin cos tan sinh cosh tanh exp expm1 log log1p log2 log10 sqrt hypot sign floor erf erfc"
_RENAMED = (
    "subtract:- negative:- divide:/ true_divide:/ power:pow float_power:pow absolute:abs fabs:abs "
    "less:< less_equal:<= greater:> greater_equal:>= minimum:min maximum:max fmin:min fmax:max "
    "arcsin:asin arccos:acos arctan:atan arctan2:atan2 gammaln:lgamma"
)
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _calling(name) for name in _SAME.split()},
    **{name: _calling(own) for name, own in (pair.split(":") for pair in _RENAMED.split())},
    "add": _add,
    "multiply": _multiply,
    "clip": _clip,
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "square": lambda x: _call("pow", x, 2),
    "reciprocal": lambda x: _call("/", 1, x),
    "exp2": lambda x: _call("pow", 2, x),
    "ceil": lambda x: -_call("floor", -x),
    "deg2rad": lambda x: _multiply(x, math.pi / 180),
    "radians": lambda x: _multiply(x, math.pi / 180),
    "rad2deg": lambda x: _multiply(x, 180 / math.pi),
    "degrees": lambda x: _multiply(x, 180 / math.pi),
    "expit": lambda x: _call("/", 1, _add(1, _call("exp", -x))),
    "floor_divide": lambda a, b: _call("floor", _call("/", a, b)),
    "remainder": lambda a, b: _call("-", a, _multiply(b, _call("floor", _call("/", a, b)))),
    "heaviside": lambda x, zero: _call("where", x, _call(">", x, 0), zero),
    "equal": lambda a, b: _call("where", _call("-", a, b), 0, 1),
    "not_equal": lambda a, b: _call("where", _call("-", a, b), 1, 0),
    "logical_not": lambda a: _call("where", a, 0, 1),
    "logical_and": lambda a, b: _call("where", a, _call("where", b, 1, 0), 0),
    "logical_or": lambda a, b: _call("where", a, 1, _call("where", b, 1, 0)),
}
_FUNCTIONS["invert"] = _FUNCTIONS["logical_not"]
_FUNCTIONS["bitwise_and"] = _FUNCTIONS["logical_and"]
_FUNCTIONS["bitwise_or"] = _FUNCTIONS["logical_or"]


def _plain(value: Any) -> Any:
    """Without the hooks, so that NumPy's own code for arrays of objects runs."""
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, Symbol):
        return np.array(value, dtype=object)
    return value.view(np.ndarray) if isinstance(value, Symbols) else value


def _traced(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_traced, value))
    if not isinstance(value, np.ndarray) or value.dtype != object:
        return value
    return value.item() if value.ndim == 0 else value.view(Symbols)


def _each(function: Callable[..., Any], *operands: Any) -> Any:
    return _traced(np.frompyfunc(function, len(operands), 1)(*_plain(operands)))


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    own = ufunc
    if ufunc.signature is None:
        if ufunc.__name__ not in _FUNCTIONS:
            raise InputError(f"a traced model cannot use {ufunc.__name__}, which formulas lack")
        own = np.frompyfunc(_FUNCTIONS[ufunc.__name__], ufunc.nin, 1, identity=None)
    options = {name: _plain(value) for name, value in options.items() if name != "dtype"}
    if "out" in options and options["out"][0].dtype != object:
        raise InputError("a traced state does not fit in an array of numbers; write a = a + b")
    return _traced(getattr(own, method)(*_plain(inputs), **options))


def _apply_function(function: Any, arguments: Any, options: dict[str, Any]) -> Any:
    if function is np.where and len(arguments) == 3:
        return _each(_calling("where"), *arguments)
    if function is np.clip and len(arguments) == 3:
        return _each(_clip, *arguments)
    if function in (np.max, np.amax, np.min, np.amin):
        extreme = np.maximum if function in (np.max, np.amax) else np.minimum
        return _apply_ufunc(extreme, "reduce", arguments, {"axis": None} | options)
    return _traced(
        function(*_plain(arguments), **{key: _plain(own) for key, own in options.items()})
    )


def _operator(name: str, reflected: bool) -> Callable[[Symbol, Any], Any]:
    def apply(self: Symbol, other: Any) -> Any:
        operands = (other, self) if reflected else (self, other)
        is_array = isinstance(other, np.ndarray | list | tuple)
        return _each(_FUNCTIONS[name], *operands) if is_array else _FUNCTIONS[name](*operands)

    return apply


def _add_operators() -> None:
    for method, name in (_OPERATORS | _COMPARISONS).items():
        setattr(Symbol, f"__{method}__", _operator(name, False))
    for method, name in _OPERATORS.items():
        setattr(Symbol, f"__r{method}__", _operator(name, True))


_add_operators()


def named(name: str) -> Any:
    """In a traced model: a parameter, a definition or an input of the TOML, or the time "t"."""
    return Symbol(_core.Term.named(name))


def normal(size: int | tuple[int, ...] = (), *, mean: Any = 0, sd: Any = 1) -> Any:
    """In a traced law, map or draw: new normal numbers."""
    return _each(lambda _, *given: _call("normal", *given), np.zeros(size), mean, sd)


def uniform(size: int | tuple[int, ...] = (), *, a: Any = 0, b: Any = 1) -> Any:
    """In a traced law, map or draw: new numbers that are uniform between a and b."""
    return _each(lambda _, *given: _call("uniform", *given), np.zeros(size), a, b)


def poisson(mean: Any) -> Any:
    """In a traced law, map or draw: a new Poisson count for each mean."""
    return _each(_calling("poisson"), mean)


def binomial(trials: Any, chance: Any) -> Any:
    """In a traced law, map or draw: new binomial counts."""
    return _each(_calling("binomial"), trials, chance)


def gamma(shape: Any, scale: Any = 1) -> Any:
    """In a traced law, map or draw: new gamma variates."""
    return _each(_calling("gamma"), shape, scale)


def lognormal(mu: Any, sd: Any) -> Any:
    """In a traced law, map or draw: numbers whose logarithms are normal."""
    return _each(_calling("lognormal"), mu, sd)


def student_t(centre: Any, scale: Any, df: Any) -> Any:
    """In a traced law, map or draw: numbers from Student's t."""
    return _each(_calling("student_t"), centre, scale, df)


def laplace(centre: Any, scale: Any) -> Any:
    """In a traced law, map or draw: numbers from Laplace's law."""
    return _each(_calling("laplace"), centre, scale)


def beta(a: Any, b: Any) -> Any:
    """In a traced law, map or draw: beta variates."""
    return _each(_calling("beta"), a, b)


def bernoulli(chance: Any) -> Any:
    """In a traced law, map or draw: ones and zeros."""
    return _each(_calling("bernoulli"), chance)


def negative_binomial(mean: Any, size: Any) -> Any:
    """In a traced law, map or draw: counts whose variance is mean + mean² / size."""
    return _each(_calling("negative_binomial"), mean, size)


def lgamma(x: Any) -> Any:
    """In a traced model: the logarithm of the gamma function."""
    return _each(_calling("lgamma"), x)


def erf(x: Any) -> Any:
    """In a traced model: the error function."""
    return _each(_calling("erf"), x)


def erfc(x: Any) -> Any:
    """In a traced model: one less the error function."""
    return _each(_calling("erfc"), x)
