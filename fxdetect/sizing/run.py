"""A model in, the cheapest design that keeps its behaviour out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from fxdetect._util.docstrings import lists_settings
from fxdetect._util.progress import progress
from fxdetect._util.schema import settings_with
from fxdetect.datapath.precision import Choice
from fxdetect.detector.base import Design, Model, as_model, floating_point_only
from fxdetect.errors import CheckError, InputError, note, option, warn
from fxdetect.fixed.ranges import NodeError
from fxdetect.registry import detector_named
from fxdetect.signals.recording import Recording, as_recordings
from fxdetect.sizing.candidates import Candidate, Candidates
from fxdetect.sizing.descent import descend
from fxdetect.sizing.result import Sizing, SizingError
from fxdetect.sizing.settings import SizingSettings
from fxdetect.sizing.uniform import UniformDesigns, search_uniform


@lists_settings(SizingSettings)
def size(
    model: Model | Design,
    recordings: Recording | Sequence[Recording],
    settings: SizingSettings | None = None,
    **changes: Any,
) -> Sizing:
    """Turn a model into an integer design, by choosing the word length and format of every node.

    Args:
        model: A trained model, or a design whose model is to be sized again.
        recordings: One `Recording` or several, on which designs are compared with the model.
        settings: A `sizing.SizingSettings`.
        **changes: Single settings by name, from those below: `size(model, recording, cost="asic")`.

    Returns a `sizing.Sizing`, whose `.design` is the result. Raises InputError for a bad setting, a recording
    that does not suit the model, or a detector that is float only. Raises CheckError, which names the node in
    the way, if no design meets the constraints. If one could at least be built, that error is a SizingError
    and carries it.
    """
    settings, recordings = settings_with(settings or SizingSettings(), changes), as_recordings(recordings)
    model = as_model(model)
    if (problem_of := detector_named(model.kind).problem) is None:
        raise InputError(floating_point_only(model.kind))
    problem = problem_of(model, recordings, settings.goals)
    with progress("sizing: designs tried") as advance:
        try:
            candidates = Candidates(problem, settings, advance)
        except NodeError as error:
            raise CheckError(f"no design can be built: {error}") from None
        best, uniform = candidates.require(candidates.widest), None
        if candidates.passes(best):
            uniform = search_uniform(candidates)
            best = _descend_from(candidates, uniform)
        # Made anew from its fields, and so checked as a file would be.
        design = replace(cast(Any, best.design))
        smallest = uniform.smallest if uniform else None
        sizing = Sizing(
            design=design,
            settings=settings,
            problem=problem,
            recordings=tuple(recordings),
            assessment=candidates.complete(design),
            cost=best.cost,
            cost_unit=candidates.cost_model.unit,
            history=tuple(candidates.history),
            uniform_register_bits=smallest.design.register_bits if smallest else None,
            uniform_widths={**settings.group_bits, **uniform.smallest_widths} if uniform and smallest else {},
        )
        obstacle = None if sizing.passed else _obstacle(candidates, best, sizing)
    if advice := problem.advice(design):
        note(advice)
    if obstacle and not settings.accept:
        raise SizingError(
            f"no design was found that meets the constraints: {obstacle}; "
            f"{option('accept', True)} keeps the nearest",
            sizing,
        )
    if obstacle:
        warn(f"the design breaks a constraint: {obstacle}")
    return sizing


def _descend_from(candidates: Candidates, uniform: UniformDesigns) -> Candidate:
    """The result never costs more than the cheapest uniform design."""
    cheapest = uniform.cheapest
    if cheapest and candidates.cost_model.word and not cheapest.over_word:
        return descend(candidates, cheapest)
    best = descend(candidates, uniform.roomy)
    return (
        descend(candidates, cheapest) if cheapest and (best.over_cap or cheapest.cost < best.cost) else best
    )


def _obstacle(candidates: Candidates, nearest: Candidate, sizing: Sizing) -> str:
    """The first check that fails, and the width of the user's that makes it fail, if one does alone."""
    failure = sizing.assessment.failures[0]
    described = str(failure)

    def passes(choice: Choice) -> bool:
        try:
            return not candidates.problem.assess(candidates.problem.design(choice)).failures
        except NodeError:
            return False

    for name in [*candidates.pins, *candidates.given] if failure.constraint != "accumulator" else ():
        if name != failure.node and not passes({**candidates.widest, name: nearest.choice[name]}):
            return f"{nearest.choice[name].bits} bits in {name} stand in the way; {described}"
    return described
