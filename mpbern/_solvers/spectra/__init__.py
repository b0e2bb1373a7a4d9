"""Eigenproblems: located and counted by shooting in floats, and refined by collocation."""
