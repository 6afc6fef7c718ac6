"""Names that the flags and their help share. `--help` must find them without loading any detector."""

from typing import Literal, get_args

Kind = Literal["seizure", "arsvm", "eventnet"]
KINDS: tuple[str, ...] = get_args(Kind)
DETECTOR_GROUP, SIZING_GROUP = "Detector", "Sizing"
PLOTTING_GROUP, READING_GROUP = "Plotting", "Reading files"
