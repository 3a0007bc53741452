"""What a fitted model predicts, and how well, pooled over the imputations."""
