"""What is really going on: our own motion, tracks, and what is clutter."""
