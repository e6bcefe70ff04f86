"""Trials, and what is measured on them. Everything but `api` needs numpy."""
