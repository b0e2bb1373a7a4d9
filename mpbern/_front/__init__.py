"""The command line, plots, studies, storage, and the examples of the paper."""
