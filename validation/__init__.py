"""Scores, the harness that runs every method on a scenario, and reports."""
