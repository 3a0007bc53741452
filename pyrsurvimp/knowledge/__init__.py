"""What a user knows of her columns: their bounds, how they are derived, and where they apply."""
