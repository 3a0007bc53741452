"""Which method, which mixed model, and what if the values are not missing at random."""
