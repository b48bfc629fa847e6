"""The public surface. A release may add to it, and may not take away or reorder."""

import inspect

import pytest

import analysis
import hedge_model
import sweep

# Parameters in order; those after * are keyword-only.
SIGNATURES = {
    sweep: {
        "run": "spec store client * workers overwrite reuse progress",
        "submit": "spec store client * overwrite reuse",
        "cancel": "store client",
        "status": "store * verify",
        "plan": "spec store",
        "open_dataset": "store",
        "InputError": None,
        "IncompleteError": None,
        "SweepWarning": None,
    },
    analysis: {
        "MIXED": None,
        "bootstrap": "ds n seed counts * workers progress",
        "explore": "ds * store",
        "export": "ds path",
        "fewest_types": "ds tolerance * relative",
        "gains": "ds",
        "hedging_onset": "ds margin * exact",
        "response": "ds c",
        "score": "ds K_D fraction * N relative_k_off",
        "nearest": "ds",
        "plot_branches": "ds ax * x",
        "plot_curves": "ds quantity ax * x by",
        "plot": "ds",
        "plot_response": "ds ax",
        "plot_map": "ds quantity ax * x y",
        "regime": "ds",
        "solved": "ds",
    },
    hedge_model: {
        "LogUniform": None,
        "Modes": "c sigma weight",
        "Samples": "values weights g",
        "Model": "sensing menu bounds relative_k_off hill_n N_penalty penalty",
        "Recording": "c type angle K_D k_off_T bound time_bound bindings switches",
        "Solution": "mean_ci fraction n_types hedging_gain headroom status K_D N_opt objective gap",
        "Status": None,
        "c_bal": "K_A K_B rho",
        "chemotactic_index": "snr hill_n",
        "correlation_time": "c K_D k_off_T",
        "estimate_ert": "cell",
        "estimate_naive": "cell",
        "estimate_snapshot": "cell",
        "mean_ci": "c_star sigma_mu K_D fraction * sensing N g k_off_T hill_n",
        "off_rate": "K_D K_lo K_hi * rho k_off_T",
        "simulate": "c K_D fraction * N seed g direction k_off_T trials keep_switches",
        "snr": "c K_D fraction * sensing N g k_off_T",
        "solve": "model c_star sigma_mu R * rho N g k_off_T prove",
        "variance_ert": "c K_D fraction * N k_off_T",
        "variance_naive": "c K_D fraction * N k_off_T finite_T",
        "variance_snapshot": "c K_D fraction * N",
    },
}


@pytest.mark.parametrize("package", SIGNATURES, ids=lambda package: package.__name__)
def test_the_public_names_and_their_parameters(package):
    assert set(package.__all__) == set(SIGNATURES[package])
    for name, promised in SIGNATURES[package].items():
        found = getattr(package, name)
        if promised:
            positional, _, keywords = promised.partition("*")
            parameters = list(inspect.signature(found).parameters)
            assert parameters[: len(positional.split())] == positional.split()
            assert set(keywords.split()) <= set(parameters)
