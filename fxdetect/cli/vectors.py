from pathlib import Path

from fxdetect.cli.inputs import Inputs, exported_stimuli
from fxdetect.cli.options import READING, Force, Json, Output, Prefix, Reading, listed
from fxdetect.cli.terminal import say


def run(
    design: Path,
    recording: Path | None = None,
    /,
    *,
    output: Output,
    nodes: str | None = None,
    prefix: Prefix = "fxd",
    force: Force = False,
    json: Json = False,
    reading: Reading = READING,
) -> None:
    """Export a stimulus and its expected values for a test bench.

    Args:
        design: The design file.
        recording: The stimulus. Default: every synthetic one that verify runs.
        output: The folder for the hex, CSV and C files and their manifest.
        nodes: The nodes to export besides the results, as A,B. Default: all.
    """
    from fxdetect import export_vectors
    from fxdetect.registry import load_design

    loaded = load_design(design)
    paths = [recording] if recording else []
    exported = list(exported_stimuli(loaded, paths, reading).values())
    stimulus = exported[0] if exported else Inputs(paths, reading, loaded).only("vectors")
    export_vectors(
        loaded, stimulus, output, nodes=None if nodes is None else listed(nodes), prefix=prefix, force=force
    )
    manifest = output / "manifest.json"
    say(
        manifest.read_text(encoding="utf-8").rstrip()
        if json
        else f"the vectors are written; {manifest} lists them"
    )
