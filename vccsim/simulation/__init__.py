"""The SimPy processes of a task's life, the true success probabilities and the records."""
