"""How well a model predicts: its measures, in its own patients and in others."""
