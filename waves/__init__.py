"""Spherical waves, rotations and Green's functions, all with time dependence exp(+j omega t)."""
