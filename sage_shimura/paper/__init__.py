"""The orders, modules and theta series of the paper, in its notation."""
