"""From a frame and a model to completed data, by any method."""
