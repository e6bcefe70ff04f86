"""The papers' method: conditions, score, mode and window."""
