"""Explicit steps of a march, by Taylor series, where the equations are analytic and not stiff."""
