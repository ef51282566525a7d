"""A reference and a band together.

A correction by the reference gives each mode of the test antenna at each frequency, with a variance. The antenna's
modes change slowly with frequency, and what the correction leaves comes late, as the echoes did. So the modes are
fitted across the band, which weighs down the frequencies at which the room hides one, and averages out re-scattering.
"""

from dataclasses import replace

import numpy as np

from .result import Result
from .time_domain.bands import require_band
from .time_domain.delay_profile import parted
from .time_domain.direct_path import locate

EXPECTED = 2.0  # the prior power of the echoes that are left, over the error that the first step expects


def across_band(first: Result, name: str) -> Result:
    require_band(first, name)
    assert first.modal is not None and first.error_db is not None
    values, variance, rebuilt = first.modal
    antenna, before = locate(first), 10 ** (first.error_db / 10)
    found = parted(first.frequency, values, antenna, EXPECTED * before, variance)
    fields = rebuilt(found.direct)
    removed = float(np.sum(np.abs(found.direct - values) ** 2) / np.sum(np.abs(values) ** 2))
    return replace(
        first,
        **fields,
        method=name,
        choices={**first.choices, "direct_delay_s": antenna.delay},
        notes=(*first.notes, "The modes are then fitted across the band, each frequency weighted by its variance."),
        family="sphere and band" if "sphere" in first.family else "reference and band",
        terms={"variance": found.variance, "unresolved": before * found.unresolved, "removed": removed},
    )
