"""Butterworth sections: design, float and integer cascades, and worst-case gains."""
