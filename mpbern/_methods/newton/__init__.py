"""The adaptive Newton solver behind `solve`."""
