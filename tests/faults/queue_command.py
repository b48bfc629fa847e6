"""Stands in for a command of SLURM or PBS: queue_command.py FOLDER NAME ARGUMENTS. FOLDER/rules, in JSON, may set:

run        start each job at once; else they wait for ever
limit      refuse jobs beyond this many
cluster    jobs go to the cluster of this name, and only --clusters finds them
forgotten  squeue lists no job; accounts says whether sacct does
down       every command fails
refusal    sbatch and qsub fail with these words
answer     sbatch and qsub queue the job, and print only this
silent     no command answers
name       of the cluster that the commands reach
private    the site hides the jobs of one user from another
"""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

folder, name, *arguments = Path(sys.argv[1]), *sys.argv[2:]
rules = json.loads((folder / "rules").read_text())
with (folder / "calls").open("a") as calls:
    calls.write(json.dumps([name, *arguments]) + "\n")
flags = dict(argument.partition("=")[::2] for argument in arguments)
states = {path.stem: path.read_text() for path in folder.glob("*.state")}
visible = states if flags.get("--clusters") == rules.get("cluster") else {}

if rules.get("silent"):
    signal.pause()
elif rules.get("down"):
    sys.exit(f"{name}: error: Unable to contact slurm controller")
elif name in ("sbatch", "qsub"):
    if "refusal" in rules:
        sys.exit(f"sbatch: error: {rules['refusal']}")
    if list(states.values()).count("PENDING") >= rules.get("limit", 1e9):
        sys.exit("sbatch: error: QOSMaxSubmitJobPerUserLimit")
    number = len(states) + 1
    (folder / f"{number}.sh").write_bytes(Path(arguments[-1]).read_bytes())
    (folder / f"{number}.command").write_text(arguments[-1])
    (folder / f"{number}.state").write_text("RUNNING" if rules.get("run") else "PENDING")
    if rules.get("run"):
        with (folder / f"{number}.log").open("w") as log:
            job = subprocess.Popen(["bash", folder / f"{number}.sh"], stdout=log, stderr=log, start_new_session=True)
        (folder / f"{number}.pid").write_text(str(job.pid))
    where = f" on cluster {rules['cluster']}" if "cluster" in rules else ""
    answer = f"{number}.server" if name == "qsub" else f"Quota: 80% used\nSubmitted batch job {number}{where}"
    print(rules.get("answer", answer))
elif name in ("scancel", "qdel"):
    for number in set(arguments) & set(visible):
        (folder / f"{number}.state").write_text("CANCELLED")
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            os.killpg(int((folder / f"{number}.pid").read_text()), signal.SIGKILL)
        (folder / f"{number}.pid").unlink(missing_ok=True)
elif name == "scontrol":
    print(
        f"ClusterName = {rules.get('name', 'test')}\nPrivateData = {'jobs,usage' if rules.get('private') else 'none'}"
    )
elif "--me" in flags:
    print("".join(f"{path.stem}|{path.read_text()}\n" for path in folder.glob("*.command")))
elif name == "sacct" and not rules.get("accounts"):
    sys.exit("Slurm accounting storage is disabled")
elif name == "sacct" or not rules.get("forgotten"):
    for number in set(flags["--jobs"].split(",")) & set(visible):
        array = re.search(r"--array=(.*)", (folder / f"{number}.sh").read_text())
        for job in [f"{number}_{part}" for part in array[1].split(",")] if array else [number]:
            print(f"{job}|{visible[number]}|None|main|ada|{(folder / f'{number}.command').read_text()}")
