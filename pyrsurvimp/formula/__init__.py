"""A formula as a tree, checked against the whitelist and written out again for R."""
