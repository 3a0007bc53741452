"""Work that leaves the process: saved results, and scripts for R."""
