"""Training, fitting and evaluating. Each takes the keyword arguments of `Options`."""

import os
import tempfile
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import _core
from ._data import Table, take
from ._errors import InputError
from ._jobs import count_of
from ._running import Options, Path, Running, checked, checked_if_given
from ._subjects import Model, Problem, announce, as_subject, problem_of
from ._summaries import Evaluation, Fit

if TYPE_CHECKING:
    from typing_extensions import Unpack


def train(
    problem: "Problem | Path",
    method: str | None = None,
    *,
    out: "Path | None" = None,
    resume: bool = False,
    **options: "Unpack[Options]",
) -> Model:
    """Trains a filter such as "mixture" or "logbsdef:steps=500" on simulations of the problem.

    With `out` it saves the model there, and keeps a checkpoint beside it from which `resume` goes
    on after Ctrl-C or a kill.
    """
    if resume and out is None:
        raise InputError("training resumes from the checkpoint beside out, and none is given")
    with Running(options) as call, tempfile.TemporaryDirectory() as folder:
        path = checked_if_given(out) or os.path.join(folder, "model.safetensors")
        own = problem_of(problem)._with(method, call.seed)
        return Model(_core.train(own, call.device, call.progress, path, resume), method)


def resume(
    problem: "Problem | Path", method: str | None = None, *, out: Path, **options: "Unpack[Options]"
) -> Model:
    """Goes on with the `train` of the same arguments."""
    return train(problem, method, out=out, resume=True, **options)


def fit(
    problem: "Problem | Path",
    data: Table,
    method: str | None = None,
    *,
    posterior: bool = False,
    starts: int = 4,
    chains: int = 4,
    draws: int | None = None,
    out: "Path | None" = None,
    resume: bool = False,
    **options: "Unpack[Options]",
) -> Fit:
    """Estimates the parameters that the problem's [fit] names.

    Args:
        method: A classical filter; by default the one that "auto" takes.
        posterior: Draw from the posterior, rather than maximise the likelihood.
        draws: Of each chain; by default as many as it takes them to mix.
        out: A folder for the files of `ddf fit`, and a checkpoint from which `resume` goes on.
    """
    own = problem_of(problem)
    length = 0 if draws is None else count_of(draws, "draws")
    job = count_of(starts, "starts"), posterior, count_of(chains, "chains"), length, resume
    with Running(options) as call:
        estimator = _core.Estimator.for_fit(own._with(method, call.seed))
        announce(estimator, call.quiet)
        sequences = take(own, data).sequences
        return Fit(
            _core.fit(estimator, sequences, call.device, call.progress, checked_if_given(out), *job)
        )


def _with_sequences(problem: Problem, sequences: int | None) -> Problem:
    if sequences is None:
        return problem
    return problem.replace({"evaluate.sequences": count_of(sequences, "sequences")})


def _listed(one_or_more: Any) -> list[Any]:
    is_one = isinstance(one_or_more, Model | str | os.PathLike)
    return [one_or_more] if is_one else list(one_or_more)


def _paths_of(models: "Iterable[Model | Path]", folder: str) -> list[str]:
    """The library labels a model by its file's name."""
    paths: list[str] = []
    for model in models:
        if not isinstance(model, Model):
            paths.append(checked(model))
            continue
        path = os.path.join(folder, model.label.replace(os.sep, "_"))
        paths.append(path if path not in paths else f"{path} ({len(paths) + 1})")
        model.save(paths[-1])
    return paths


def evaluate(
    subject: "Problem | Model | Path",
    models: "Model | Path | Iterable[Model | Path]" = (),
    methods: str | Iterable[str] = (),
    *,
    sequences: int | None = None,
    out: "Path | None" = None,
    **options: "Unpack[Options]",
) -> Evaluation:
    """Scores trained and classical filters on new sequences, beside a reference and the prior.

    A Model as the subject is scored on its own problem. With neither models nor methods, the
    problem's baselines are. `out` is a folder for metrics.csv and report.html.
    """
    own = as_subject(subject)
    trained, classical = _listed(models), _listed(methods)
    with Running(options) as call, tempfile.TemporaryDirectory() as folder:
        problem = _with_sequences(problem_of(own), sequences)._with(None, call.seed)
        paths = _paths_of([own, *trained] if isinstance(own, Model) else trained, folder)
        return Evaluation(
            *_core.evaluate(
                problem, call.device, call.progress, paths, classical, checked_if_given(out)
            )
        )


def run(
    problem: "Problem | Path",
    method: str | None = None,
    *,
    out: Path = "ddf-out",
    sequences: int | None = None,
    resume: bool = False,
    **options: "Unpack[Options]",
) -> Evaluation:
    """Trains a method and evaluates it beside the baselines, with all its files in `out`."""
    with Running(options) as call:
        own = _with_sequences(problem_of(problem), sequences)._with(None, call.seed)
        return Evaluation(
            *_core.run(own, call.device, call.progress, method or "", checked(out), resume)
        )
