"""Names that the flags and their help share. `--help` must find them without loading any detector."""

KINDS = ("seizure", "arsvm", "eventnet")
DETECTOR_GROUP, SIZING_GROUP, READING_GROUP = "Detector", "Sizing", "Reading files"
