"""The names at the sage prompt, in a .sage script and in a notebook's Sage kernel."""

from sage.all import *  # noqa: F403
