"""The Dagster assets. Each method's file says what computes each asset, what it reads and what checks it."""

import warnings

import dagster as dg

warnings.filterwarnings("ignore", category=dg.PreviewWarning)  # Partitioned checks.
warnings.filterwarnings("ignore", category=dg.BetaWarning)  # Code references, column lineage and observed assets.
