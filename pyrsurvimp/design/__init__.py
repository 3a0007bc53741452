"""A model checked against a frame: its outcome, covariates and patients, and what was declared."""
