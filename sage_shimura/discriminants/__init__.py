"""Classes of discriminants, and which rows a table has. Needs no Sage."""
