"""Samples held as arrays: MATLAB, EEGLAB, FieldTrip, NumPy and raw binary."""
