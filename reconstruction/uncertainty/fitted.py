"""The weights of the error model. benchmarks/calibrate_errors.py writes this file."""

from typing import Any

FITTED: dict[str, dict[str, Any]] = {
    "raw": {"terms": {"always": 0.55}, "exponents": {}, "symmetry": [0.2, 0.67, 0.2], "margin_db": 7.6},
    "band": {
        "terms": {"variance": 87.0, "change": 7e-05},
        "exponents": {"breadth": 0.65, "ripple": 0.55, "narrowness": 1.0},
        "symmetry": [0.032, 0.39, 0.6],
        "margin_db": 3.5,
    },
    "magnitudes": {
        "terms": {"variance": 11.0, "change": 0.0022, "outweighed": 1.2},
        "exponents": {"breadth": 0.0, "ripple": 0.3, "narrowness": 0.66},
        "symmetry": [0.0, 0.3, 0.53],
        "margin_db": 5.9,
    },
    "cut": {
        "terms": {"variance": 6.6, "stray": 6.4, "slanted": 0.68, "bias": 4.7, "level": 8.0, "change": 0.0024},
        "exponents": {},
        "symmetry": [0.056, 0.58, 0.7],
        "margin_db": 6.8,
    },
    "positions": {
        "terms": {"variance": 99.0, "stray": 16.0, "slanted": 2e-05, "bias": 11.0, "level": 2e-05, "change": 0.0076},
        "exponents": {},
        "symmetry": [0.051, 0.47, 0.9],
        "margin_db": 8.1,
    },
    "torus": {
        "terms": {"bias": 21.0, "change": 0.28},
        "exponents": {},
        "symmetry": [0.0, 0.44, 0.89],
        "margin_db": 4.1,
    },
    "reference and band": {
        "terms": {"variance": 0.11, "unresolved": 0.3, "removed": 0.031},
        "exponents": {"breadth": 0.0, "ripple": 0.0, "narrowness": 0.27},
        "symmetry": [0.0, 0.23, 0.21],
        "margin_db": 7.4,
    },
    "sphere": {
        "terms": {"variance": 3.3, "guessed": 0.0056, "change": 0.00042},
        "exponents": {},
        "symmetry": [0.26, 0.7, 0.9],
        "margin_db": 5.2,
    },
    "near field": {"margin_db": 16.1},
    "mode filter": {
        "terms": {"clutter": 2.2, "change": 0.25},
        "exponents": {},
        "symmetry": [0.064, 0.19, 0.0],
        "margin_db": 0.1,
    },
}
