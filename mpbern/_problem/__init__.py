"""The problem model, its readers, and its compilation to mpmath callables."""
