"""Central values from sums of modular symbols over closed geodesics."""
