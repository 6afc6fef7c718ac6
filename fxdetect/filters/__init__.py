"""Filters as cascades of stages: their design, their float and integer forms, and worst-case gains."""
