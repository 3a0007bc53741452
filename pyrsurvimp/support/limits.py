"""The largest input that is taken. Past these, memory or time would run out without a word."""

from .errors import InputError, whole_number

MEGABYTES = 500  # of a file, and of what it unpacks to
ROWS, COLUMNS, CELLS = 2_000_000, 10_000, 50_000_000
FORMULA_LENGTH = 20_000
FORMULA_DEPTH = 40  # R's parser stops at 50 open brackets
COEFFICIENTS = 2_000
WORKERS = 256
LEVELS = 100
IMPUTATIONS, IMPUTED_ROWS = 10_000, 100_000_000
KEPT_CELLS = 500_000  # more are built each time that they are needed
_QUICK_CELLS = 2_000_000  # in all the data sets. Fewer are fitted sooner than workers start


def check_bytes(size: int, verb: str = "is") -> None:
    if size > MEGABYTES * 2**20:
        raise InputError(
            f"The file {verb} more than the limit of {MEGABYTES} MB. Save only the rows and "
            "columns that the analysis needs."
        )


def check_shape(rows: int, columns: int) -> None:
    sizes = {"rows": (rows, ROWS), "columns": (columns, COLUMNS), "cells": (rows * columns, CELLS)}
    for what, (count, limit) in sizes.items():
        if count > limit:
            raise InputError(
                f"The data has more than the limit of {limit:,} {what}. Keep only those that the "
                "analysis needs."
            )


def is_long_job(data_sets: int, rows: int, columns: int) -> bool:
    return data_sets * rows * columns > _QUICK_CELLS


def require_workers(workers: object) -> int:
    return whole_number("workers", workers, 1, WORKERS)
