import numpy as np
import pandas as pd
import pytest

import pyrsurvimp as ps
from pyrsurvimp.methods import Mice, Regression, Smcfcs

OUTCOME = "Surv(time, status) ~ "


def spoil(column, value):
    return lambda d: d.assign(**{column: d[column].astype(object).mask(d.index == 4, value)})


@pytest.mark.parametrize(
    ("change", "terms", "message"),
    [
        (None, "age + markr", "Unknown column 'markr'. Did you mean 'marker'"),
        (None, "AGE", "Did you mean 'age'"),
        (spoil("time", -1), "age", r"time is negative in 1 row \(index 4\)"),
        (spoil("time", np.inf), "age", "'time' has an infinite value"),
        (lambda d: d.assign(status=0), "age", "no events: status"),
        (lambda d: d.assign(time=np.nan), "age", "No row has an outcome"),
        (spoil("status", 2), "age", r"status \(0, 1, 2\).*status == VALUE"),
        (lambda d: d.assign(status=d["site"]), "age", 'status == "VALUE"'),
        (lambda d: d.assign(time=pd.Timestamp("2020-01-01")), "age", "time is a date"),
        (lambda d: d.assign(marker=np.nan), "marker", "'marker' has no observed value"),
        (None, "age + unused", r"'unused' is constant \(1.5\)"),
        (None, "I(age > 200)", "is constant"),
        (spoil("marker", -np.inf), "marker", "'marker' has an infinite value in 1 row"),
        (spoil("marker", 0), "ns(log(marker), 2)", r"log\(marker\) is infinite .*\(index 4\)"),
        (spoil("age", "old"), "age", "'age' holds values of type float, str"),
        (lambda d: spoil("age", "~18")(d.astype({"age": str})), "age", "numbers, but also '~18'"),
        (lambda d: d.astype({"age": str}), "age", "numbers as text"),
        (lambda d: d.assign(name="P" + d.index.astype(str)), "name", "identifier or free text"),
        (spoil("site", " "), "site", "'site' has blank text"),
        (None, "log(site)", "'site' holds text"),
        (None, "factor(age)", r"factor\(age\) has 160 levels"),
        (None, 'I(site == "lugn")', "Did you mean 'lung'"),
        (None, 'I(site < "lung")', "has no order"),
        (None, "relevel(factor(arm), '7')", "can't be computed"),
        (None, "age + cluster(nodes)", "'nodes' is missing .* label can't be imputed"),
        (None, "1", "no covariate"),
        (None, "age + (", "can't be read"),
        (None, "age +", "can't be read"),
        (None, "age + 2", "can't read the formula's terms"),
        (None, "ns(age, dff = 2)", "Did you mean 'df'"),
        (None, "ns(age, 1e6)", "from 1 to 50"),
        (None, "log()", "takes: x, base"),
        (None, "log(age, )", "empty"),
        (None, "I(" * 60 + "age" + ")" * 60, "can't be read"),
        (lambda d: d.rename(columns={"arm": "age"}), "age", "more than one column named 'age'"),
        (lambda d: d.iloc[:0], "age", "no rows"),
    ],
)
def test_bad_data_or_terms(trial, change, terms, message):
    frame = change(trial) if change else trial
    before = frame.copy()
    with pytest.raises(ps.InputError, match=message):
        ps.analyze(frame, ps.Cox(OUTCOME + terms), m=2)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("time ~ age", "must start with the outcome"),
        ("~ age", "must have an outcome"),
        ("Surv(time) ~ age", "needs a time and a status"),
        ("Surv(time, 1) ~ age", "must use a column"),
        ("Surv(time, time, status) ~ age", "entry time time is not before time"),
        ("Surv(time, status, type = 'left') ~ age", "argument of Surv"),
    ],
)
def test_bad_outcome(trial, formula, message):
    with pytest.raises(ps.InputError, match=message):
        ps.fit(trial, ps.Cox(formula))


@pytest.mark.parametrize(
    "template",
    [
        OUTCOME + "age + file.create({path})",
        OUTCOME + "I(file.create({path}))",
        OUTCOME + "ns(age, df = file.create({path}))",
        OUTCOME + "base::file.create({path})",
        OUTCOME + "`file.create`({path})",
        OUTCOME + "'file.create'({path})",
        OUTCOME + "(function() file.create({path}))()",
        OUTCOME + "I({{file.create({path}); age}})",
        OUTCOME + "I({path} |> file.create())",
        OUTCOME + "age; file.create({path})",
        OUTCOME + "I(age <- 1)",
        OUTCOME + "I(1:1e9)",
        "Surv(time, file.create({path})) ~ age",
    ],
)
def test_a_formula_runs_nothing_else(trial, tmp_path, template):
    with pytest.raises(ps.InputError):
        ps.fit(trial, ps.Cox(template.format(path=f'"{tmp_path / "made"}"')))
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mise"}, "Did you mean 'mice'"),
        ({"method": Mice}, "method must be a name or an object"),
        ({"m": 0}, "m must be a whole number"),
        ({"m": 2.5}, "m must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"auxiliary": ["node"]}, "Did you mean 'nodes'"),
        ({"auxiliary": ["unused"]}, "'unused' is constant"),
    ],
)
def test_bad_options(trial, options, message):
    with pytest.raises(ps.InputError, match=message):
        ps.analyze(trial, ps.Cox(OUTCOME + "marker"), **options)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ps.Cox(OUTCOME + "age", ties="exact"), "efron, breslow"),
        (lambda: ps.Cox(None), "must be text"),
        (lambda: Regression("laso"), "Did you mean 'lasso'"),
        (lambda: Regression("glm", engine="ranger"), "Only the learner 'rf'"),
        (lambda: Mice(iterations=0), "iterations"),
        (lambda: Mice(iteration=3), "Did you mean 'iterations'"),
        (lambda: Smcfcs(rejection_limit="many"), "rejection_limit"),
        (lambda: ps.Cox(OUTCOME + "age", tie="efron"), "Did you mean 'ties'"),
        (lambda: ps.analyze(None, None, worker=2), "Did you mean 'workers'"),
        (lambda: ps.datasets.load("pcb"), "Did you mean 'pbc'"),
        (
            lambda: ps.fit("trial.csv", ps.Cox(OUTCOME + "age")),
            "a pandas or polars DataFrame",
        ),
        (lambda: ps.fit(pd.DataFrame({"a": [1]}), OUTCOME + "age"), "such as ps.Cox"),
        (lambda: ps.pool([1, 2], [1, 1], terms=["age"]).test("ag"), "Did you mean 'age'"),
    ],
)
def test_bad_arguments(attempt, message):
    with pytest.raises(ps.InputError, match=message):
        attempt()
