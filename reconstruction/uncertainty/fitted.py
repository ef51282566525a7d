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
        "terms": {"variance": 6.1, "stray": 7.6, "slanted": 0.69, "bias": 5.0, "level": 8.4, "change": 0.0027},
        "exponents": {},
        "symmetry": [0.04, 0.58, 0.7],
        "margin_db": 6.7,
    },
    "positions": {
        "terms": {"variance": 100.0, "stray": 17.0, "slanted": 2e-05, "bias": 12.0, "level": 2e-05, "change": 0.0076},
        "exponents": {},
        "symmetry": [0.055, 0.46, 0.9],
        "margin_db": 8.0,
    },
    "torus": {"terms": {"change": 0.34}, "exponents": {}, "symmetry": [0.0, 0.7, 0.87], "margin_db": 3.5},
    "reference and band": {
        "terms": {"variance": 0.12, "unresolved": 0.29, "removed": 0.031},
        "exponents": {"breadth": 0.0, "ripple": 0.0, "narrowness": 0.28},
        "symmetry": [0.0, 0.22, 0.23],
        "margin_db": 7.5,
    },
    "sphere": {
        "terms": {"variance": 3.3, "guessed": 0.0056, "change": 0.00042},
        "exponents": {},
        "symmetry": [0.26, 0.7, 0.9],
        "margin_db": 5.2,
    },
    "mode filter": {
        "terms": {"clutter": 2.2, "change": 0.25},
        "exponents": {},
        "symmetry": [0.064, 0.19, 0.0],
        "margin_db": 0.1,
    },
}
