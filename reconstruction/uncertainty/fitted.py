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
        "terms": {"variance": 6.2, "stray": 7.3, "slanted": 0.61, "bias": 4.4, "level": 7.7, "change": 0.0025},
        "exponents": {},
        "symmetry": [0.049, 0.56, 0.71],
        "margin_db": 6.9,
    },
    "positions": {
        "terms": {"variance": 97.0, "stray": 19.0, "slanted": 2e-05, "bias": 3e-05, "level": 2e-05, "change": 0.0085},
        "exponents": {},
        "symmetry": [0.047, 0.45, 0.9],
        "margin_db": 7.8,
    },
    "torus": {"terms": {"change": 0.34}, "exponents": {}, "symmetry": [0.0, 0.7, 0.87], "margin_db": 3.5},
    "reference and band": {
        "terms": {"variance": 0.12, "unresolved": 0.3, "removed": 0.031},
        "exponents": {"breadth": 0.0, "ripple": 1e-05, "narrowness": 0.27},
        "symmetry": [0.0, 0.22, 0.23],
        "margin_db": 7.4,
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
