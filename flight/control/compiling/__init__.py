"""Teaches numba the subset of flight/translator, so that it compiles the same source as becomes C."""
