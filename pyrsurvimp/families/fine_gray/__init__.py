"""The Fine–Gray model of a cumulative incidence."""
