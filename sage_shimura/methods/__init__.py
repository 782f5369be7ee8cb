"""The ways to compute a class of twists."""
