"""Sweep records, poses and file formats: what a laboratory has."""
