"""Files and profiles: whatever yields samples from a log."""
