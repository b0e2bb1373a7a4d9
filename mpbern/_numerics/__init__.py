"""Precision, quadrature, banded elimination and the integer kernels."""
