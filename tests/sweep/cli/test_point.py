"""`hedgesweep solve`."""

import json
from pathlib import Path

from helpers import command, log_axis, small_spec, write_spec

import hedge_model as hm


def test_solve_prints_a_table_or_records():
    path = write_spec(small_spec(receptors__names=["cAR1", "cAR2"], grid__rho=10))
    at = ["--at", "c_star=0.1 uM", "--at", "sigma_mu=0,10", "--at", "N=5e4"]
    best = hm.solve(hm.Model("ert", menu=(1, 1000)), 100, 10, 2, rho=10)
    header, known, *_, last = command("solve", path, *at).stdout.splitlines()
    assert header.split() == ["c_star", "(nM)", "sigma_mu", "rho", "R", "N", "mean_ci", "hedging_gain", "best", "mix"]
    assert known.endswith("100% cAR1 (1 nM)") and f"{best.mean_ci[0]:.6g}" in last
    assert last.endswith(f"% cAR1 (1 nM) + {100 * best.fraction[0, 1]:.3g}% cAR2 (1000 nM)")
    record = json.loads(command("solve", path, *at, "--json").stdout)[-1]
    assert (record["fraction"], record["names"], record["R"]) == (best.fraction[0].tolist(), ["cAR1", "cAR2"], 2)
    assert [file.name for file in Path().iterdir()] == [path]

    free = write_spec(small_spec(receptors__K_D={"min": 1, "max": 1000}, grid__c_star=log_axis(1, 100, 900)))
    assert json.loads(command("solve", free, *at, "--json").stdout)[0]["K_D"][1] is None
    for words, message in (
        ([], "--at c_star=10"),
        (["--at", "sigma=1"], "Did you mean sigma_mu"),
        (["--at", "N=10,000"], "comma"),
    ):
        assert (result := command("solve", free, *words)).exit_code == 2 and message in result.stderr
