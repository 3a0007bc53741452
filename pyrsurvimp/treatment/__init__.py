"""The effect of a treatment: propensity scores, and censoring that may be informative."""
