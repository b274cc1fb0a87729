"""Time and memory as the problem grows."""
