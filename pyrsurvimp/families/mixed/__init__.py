"""The linear mixed model."""

EXAMPLE = '"qaly ~ arm + age + (1 | country)"'
