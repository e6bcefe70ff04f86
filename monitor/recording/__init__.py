"""The stored format, with its writer and its reader."""
