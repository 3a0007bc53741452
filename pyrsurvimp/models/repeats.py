"""Notice a model that would count a patient once for each of her rows."""

from collections.abc import Collection

from ..data import stacks
from ..data.columns import label
from ..data.table import Table
from ..support.errors import InputError, listing
from .outcome import Outcome


def notes_on_repeats(table: Table, outcome: Outcome, used: Collection[str]) -> list[str]:
    """`used` has the model's columns. Start-stop rows may repeat a patient, but not an endpoint."""
    frame, rows = table.source, outcome.known
    stacks.refuse_stacked_imputations(frame)
    names = stacks.patient_columns(frame)
    patients = {name: frame[name][rows].dropna().astype(str) for name in names}
    is_repeated = all(own.duplicated().any() for own in patients.values())
    endpoints = stacks.endpoint_columns(frame)
    if is_repeated and endpoints and not set(endpoints) & set(used):
        name = endpoints[0]
        kinds = list(dict.fromkeys(map(label, frame[name][rows].dropna().tolist())))
        if len(kinds) > 1 and (patients or name.upper() == "PARAMCD"):
            raise InputError(
                f"Column {name!r} shows that the rows are of several endpoints ({listing(kinds)}), "
                f"so each patient would count several times. Choose one with where, as in "
                f"""'{name} == "{kinds[0]}"'. To model them together, add strata({name}) and """
                "cluster() of the patients."
            )
    if not (is_repeated and patients) or set(names) & set(used) or "start" in outcome.parts:
        return []
    name = max(patients, key=lambda own: patients[own].nunique())
    return [
        f"Column {name!r} has {patients[name].nunique():,} values in {len(patients[name]):,} rows, "
        "and each row was taken as another patient. If it names the patients, choose one row of "
        f"each with where, or add cluster({name}) to a Cox model."
    ]
