"""Central values from ternary theta series."""
