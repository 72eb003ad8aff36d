"""The controller as pure compiled functions, with no clock, radio or file.

Everything is SI. Quaternions are Hamilton, scalar first, body to world. Axes: x forward, y left, z up.
Numbers in parentheses are the equations of the paper, arXiv:2403.07269.
"""
