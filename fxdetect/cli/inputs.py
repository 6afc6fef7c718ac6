"""The recordings that a command was given. One that cannot be used does not cost the others their results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from fxdetect.cli.options import READING, Reading
from fxdetect.cli.outputs import Content, check_outputs
from fxdetect.cli.terminal import complain
from fxdetect.errors import InputError, flag_of, note, warn

if TYPE_CHECKING:
    from fxdetect.datapath.stimulus import Stimulus
    from fxdetect.detector.base import Design, Model
    from fxdetect.signals.recording import Recording

_Result = TypeVar("_Result")


class Inputs:
    """`status` is 2 once a recording has been left out. If none is left, that raises instead."""

    def __init__(
        self, paths: Sequence[Path], reading: Reading, detector: "Model | Design | None" = None
    ) -> None:
        from fxdetect.io import find_recordings, read_recording
        from fxdetect.io.pairing import shares_of_list

        self.status, self.recordings = 0, list["Recording"]()
        self.paths = (
            list(paths) if reading.dtype and not any(map(Path.is_dir, paths)) else find_recordings(paths)
        )
        self._events, self._usable = reading.events, len(self.paths)
        keywords = reading.keywords()
        if detector and not reading.channels:
            keywords["channels"] = detector.acquisition.channel_names
        own = shares_of_list(self.paths, keywords)
        for path in self.paths:
            try:
                if isinstance(share := own.get(path, {}), InputError):
                    raise share
                recording = read_recording(path, **keywords | share)
                self.recordings.append(detector.acquisition.match(recording) if detector else recording)
            except InputError as error:
                self.leave_out(error)
        if not detector and len(self.recordings) > 1:
            self._keep_what_is_shared()
        all_alike = len(self.recordings) > 1 and len({r.events for r in self.recordings}) == 1
        if reading.events and not own and all_alike:
            warn(f"{reading.events}: gives the same events to each of {len(self.recordings)} recordings")

    def _keep_what_is_shared(self) -> None:
        """Training takes the rate and the channels from all recordings, not from whichever comes first."""
        from fxdetect.signals.acquisition import Acquisition

        alike = _most_alike(_most_alike(self.recordings, lambda r: [f"{r.fs:.5g}"]), _folded_channels)
        shared = set.intersection(*(set(_folded_channels(recording)) for recording in alike))
        kept = tuple(channel for channel in alike[0].channels if channel.name.casefold() in shared)
        names = dict.fromkeys(name for recording in alike for name in recording.channel_names)
        if dropped := [name for name in names if name.casefold() not in shared]:
            note(
                f"the channels that all {len(alike)} recordings share are used: "
                f"{', '.join(channel.name for channel in kept)}; left out are {', '.join(dropped)}; "
                "--channels chooses others"
            )
        common, given, self.recordings = Acquisition(fs=alike[0].fs, channels=kept), self.recordings, []
        for recording in given:
            try:
                self.recordings.append(common.match(recording))
            except InputError as error:
                self.leave_out(error)

    def leave_out(self, error: InputError) -> None:
        self._usable -= 1
        if not self._usable:
            raise error
        self.status = complain(str(error), 2)

    def run(self, work: Callable[[Sequence["Recording"]], _Result]) -> _Result:
        """If the work refuses one recording, it starts again without it."""
        while True:
            try:
                return work(self.recordings)
            except InputError as error:
                blamed = [r for r in self.recordings if str(error).startswith(f"{r}: ")]
                if not blamed or len(self.recordings) == 1:
                    raise
                self.leave_out(error)
                self.recordings.remove(blamed[0])

    def only(self, purpose: str) -> "Recording | None":
        if len(self.paths) > 1:
            raise InputError(f"{purpose} takes one recording, and {len(self.paths)} were given")
        return self.recordings[0] if self.recordings else None

    def check_outputs(
        self, outputs: Mapping[Content, Iterable[Path | None]], *more_inputs: Path | None, force: bool = False
    ) -> None:
        check_outputs(outputs, self.paths, [self._events, *more_inputs], force)


def exported_stimuli(design: "Design", paths: Sequence[Path], reading: Reading) -> dict[Path, "Stimulus"]:
    """Those paths that `vectors` wrote. They are counts and no recording, so no reading option applies."""
    from fxdetect.verification.vector_sets import exported_stimulus

    found = {path: stimulus for path in paths if (stimulus := exported_stimulus(design, path))}
    given = [name for name, value in vars(reading).items() if value != getattr(READING, name)]
    if given and len(found) == len(set(paths)):
        raise InputError(f"{flag_of(given[0])} is for reading a recording; name one, or leave that out")
    return found


def _folded_channels(recording: "Recording") -> list[str]:
    return [name.casefold() for name in recording.channel_names]


def _most_alike(
    recordings: list["Recording"], traits: Callable[["Recording"], list[str]]
) -> list["Recording"]:
    """The largest group with a trait in common. Those with events count first, as training needs them."""
    having: dict[str, list[Recording]] = {}
    for recording in recordings:
        for trait in dict.fromkeys(traits(recording)):
            having.setdefault(trait, []).append(recording)
    return max(having.values(), key=lambda group: (sum(bool(r.events) for r in group), len(group)))


def require_some(paths: Sequence[Path]) -> Sequence[Path]:
    if not paths:
        raise InputError("no recording was given; name at least one file or folder")
    return paths
