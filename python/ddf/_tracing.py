"""From a model's functions to the terms of its formulas."""

import inspect
import pickle
import random
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._symbols import named, symbols_of, term_of

_STATES = "model.states"
_PARTS = (
    "states",
    "drift",
    "diffusion",
    "map",
    "noise",
    "observe",
    "law",
    "log_likelihood",
    "draw",
)


def _parts_of(model: Any) -> dict[str, Any]:
    if isinstance(model, Mapping):
        for name in model.keys() - set(_PARTS):
            raise InputError(f"a traced model has no part {name!r}; it has {', '.join(_PARTS)}")
        return dict(model)
    if inspect.isclass(model):
        model = model()
    return {name: getattr(model, name) for name in _PARTS if hasattr(model, name)}


class _Tracer:
    def __init__(self, parts: dict[str, Any], names: dict[str, int], states: int) -> None:
        self.parts = parts
        self._names = names
        self._states = states

    def call(self, part: str, *more: Any) -> Any:
        """Each function gets states of its own, which it may overwrite."""
        if part not in self.parts:
            raise InputError(f"the traced model lacks {part}")
        own = self.parts[part]
        if callable(own):
            given = (symbols_of(_core.variables("x", self._states)), *more)
            with np.errstate(all="ignore"):
                own = _unwrapped(own, given, self._further_arguments(part, len(given)))
        return np.array(own, dtype=object)

    def _further_arguments(self, part: str, given: int) -> dict[str, Any]:
        if isinstance(self.parts[part], np.ufunc):
            return {}
        found = {}
        for name, own in list(inspect.signature(self.parts[part]).parameters.items())[given:]:
            if size := self._names.get(name):
                found[name] = symbols_of([_core.Term.element(name, i + 1) for i in range(size)])
            elif name in self._names:
                found[name] = named(name)
            elif own.default is own.empty and own.kind not in (own.VAR_KEYWORD, own.VAR_POSITIONAL):
                raise InputError(
                    f"{part} takes '{name}', which is no parameter or input of the TOML"
                )
        return found

    def each_state(self, part: str, values: Any) -> list[_core.Term]:
        if values.ndim == 0 and (self._states == 1 or part in ("diffusion", "noise")):
            values = np.broadcast_to(values, self._states)
        if values.shape != (self._states,):
            raise InputError(f"{part} gave the shape {values.shape} for {self._states} states")
        return _terms(values)


def _unwrapped(function: Any, arguments: Any, options: dict[str, Any]) -> Any:
    """NumPy hides a symbol's own complaint behind one about sequences."""
    try:
        return function(*arguments, **options)
    except ValueError as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from error
        raise


def _terms(values: Any) -> list[_core.Term]:
    return [term_of(value) for value in values.ravel()]


def _add_motion(tracer: _Tracer, trace: _core.Trace) -> None:
    is_map = "map" in tracer.parts and "drift" not in tracer.parts
    motion, noise = ("map", "noise") if is_map else ("drift", "diffusion")
    trace.add(f"model.{motion}", tracer.each_state(motion, tracer.call(motion)))
    if is_map and noise not in tracer.parts:
        return
    entries = tracer.call(noise)
    if entries.ndim == 2:
        trace.add(f"model.{noise}", [_terms(row) for row in entries])
    else:
        trace.add(f"model.{noise}", tracer.each_state(noise, entries))


def _add_sensors(tracer: _Tracer, trace: _core.Trace) -> None:
    if "law" in tracer.parts:
        trace.add("observation.law", _terms(tracer.call("law")))
    elif "log_likelihood" in tracer.parts:
        draw = _terms(tracer.call("draw"))
        observations = symbols_of(_core.variables("y", len(draw)))
        trace.add("observation.log_likelihood", _terms(tracer.call("log_likelihood", observations)))
        trace.add("observation.draw", draw)
    elif "observe" in tracer.parts:
        trace.add("observation.function", _terms(tracer.call("observe")))
    else:
        trace.add("observation.function", _core.variables("x", trace.states))


def _generators_near(parts: dict[str, Any]) -> list[Any]:
    """The generators that the model's functions can name, beside the global ones."""
    near: list[Any] = []
    for part in parts.values():
        if inspect.ismethod(part):
            owner = part.__self__
            near += [inspect.getattr_static(owner, name, None) for name in dir(owner)]
        if inspect.isfunction(function := getattr(part, "__func__", part)):
            near += [*function.__globals__.values(), *(function.__defaults__ or ())]
            near += inspect.getclosurevars(function).nonlocals.values()
    kinds = (np.random.Generator, np.random.RandomState, random.Random)
    return [own for own in near if type(own) in kinds]


def _states_of(generators: list[Any]) -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state(legacy=False), generators))


def _trace_once(parts: dict[str, Any], names: dict[str, int], states: int) -> _core.Trace:
    trace = _core.Trace()
    trace.states = states
    tracer = _Tracer(parts, names, states)
    _add_motion(tracer, trace)
    _add_sensors(tracer, trace)
    return trace


def _trace_without_draws(parts: dict[str, Any], names: dict[str, int], states: int) -> _core.Trace:
    """A number that a function draws itself would stand in the formulas as a constant.

    A second tracing shows that: it gives other formulas, or, where a draw such as that of a rare
    event comes out the same, it leaves a generator in another state. A function that seeds its own
    generator passes, since it gives the same numbers whenever it is called.
    """
    trace = _trace_once(parts, names, states)
    generators = _generators_near(parts)
    before = _states_of(generators)
    again = _trace_once(parts, names, states)
    if _states_of(generators) != before or again.toml() != trace.toml():
        raise InputError(
            "the traced model draws random numbers of its own, or changes from call to call, which "
            "would leave a constant in its formulas; draw with ddf.normal(), ddf.uniform(), "
            "ddf.poisson(), ddf.binomial() or ddf.gamma() in map or draw, or give noise or "
            "diffusion, and draw fixed values outside the functions"
        )
    return trace


def trace_model(model: object, names: dict[str, int]) -> tuple[_core.Trace, list[str]]:
    """`names` are those of the TOML. It returns the states' names too, if the model has them."""
    parts = _parts_of(model)
    states = parts.get("states", names.get(_STATES))
    if states is None or isinstance(states, str):
        raise InputError("a traced model needs states, as their number or a list of their names")
    is_count = isinstance(states, int | np.integer)
    count = len(_core.variables("x", int(states) if is_count else len(states)))
    trace = _trace_without_draws(parts, names, count)
    return trace, [] if is_count else list(states)
