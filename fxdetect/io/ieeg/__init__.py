"""Studies on iEEG.org."""
