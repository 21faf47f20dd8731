"""Shrinkage (A9)."""

import numpy as np
import pandas as pd


def shrink(units: pd.DataFrame, signal: float, adjustment: float) -> dict[str, pd.Series]:
    reliability = signal / (signal + adjustment + units["noise_variance"])
    peer = units["r"] * reliability
    return {
        "reliability": reliability,
        "peer_value_added": peer,
        "value_added": peer + units["experience_effect"],
        "se": np.sqrt(signal * (1 - reliability)),
    }
