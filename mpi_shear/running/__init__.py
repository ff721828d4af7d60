"""Carrying out a study: planning the work, doing it, and reducing it to a result."""
