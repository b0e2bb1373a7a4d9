"""Other solutions: paths in one constant, with their folds and branch points; and deflation."""
