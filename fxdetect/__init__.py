"""From a recording to a trained detector, proven word lengths and verified integer C."""
