"""Make a finished run of a published study the one that the package ships.

python scripts/store_run.py FOLDER METHOD=REPS ...
"""

import json
import sys
from pathlib import Path

import pyrsurvimp as ps
from pyrsurvimp.replication.solomon_ranks import ranks
from pyrsurvimp.studies.stored import summary_bytes

folder = Path(sys.argv[1])
settings = json.loads((folder / "run.json").read_text())
study = settings["study"]
reps = {method: int(count) for method, count in (own.split("=") for own in sys.argv[2:])}
run = ps.replicate(study, folder, reps, methods=list(reps), seed=settings["seed"]).run
tables = {"ranks": ranks(run)} if study == "solomon2021" else {}
stored = Path(ps.__file__).parent / "replication" / "stored"
(stored / f"{study}.json.gz").write_bytes(summary_bytes(run, **tables))
