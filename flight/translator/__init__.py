"""Translates a subset of Python to C in single precision. docs/subset.md defines the subset.

`vectors` and `structs` hold the types that translated code may use, and `program.Program` is the way in.
"""
