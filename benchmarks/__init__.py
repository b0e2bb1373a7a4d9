"""Speed and accuracy measurements. Run them from the top folder, as `python -m benchmarks`."""
