"""Antennas, rooms, field solvers and the turntable sweep."""
