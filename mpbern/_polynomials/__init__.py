"""Polynomials: Bernstein form, piecewise, dual, and Chebyshev series."""
