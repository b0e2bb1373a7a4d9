"""The two methods: Algorithm 3.1 of the paper, and the adaptive Newton solver."""
