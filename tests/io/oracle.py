"""wfdb, which uses a deprecated part of pandas as it loads."""

import warnings

with warnings.catch_warnings(action="ignore"):
    import wfdb

__all__ = ["wfdb"]
