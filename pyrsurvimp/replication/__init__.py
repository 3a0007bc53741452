"""The published studies, rerun and compared cell by cell."""

from .rerun import Replication, published_study, replicate

__all__ = ["Replication", "published_study", "replicate"]
