"""The two published studies, and the cells of their tables (see SOURCES.md)."""
