"""The names that a formula cannot use.

These lists are frozen at the first release with formulas. Were a later key added to them, a spec or a store whose
formulas had used that word would no longer open. Such formulas keep the word instead, and the key is not in force.
"""

from .formulas.linking import Formulas

# No step can have one of these names, since they are parameters of every model.
PARAMETER_NAMES = frozenset(["c_star", "sigma_mu", "rho", "R", "N", "g", "k_off_T", "K_ratio"])

_NUMBERS = "K_D relative_k_off hill_n N_penalty"
_VARIABLES = "mean_ci fraction n_types hedging_gain headroom gap N_opt objective status"
_OTHER_KEYS = """
    sensing finite_T index penalty names units shape modes samples sheet lines column weights column_unit molar_mass
    where missing non_detects non_detect_markers prove chunks
"""
_OTHER_ARRAYS = "type sample sample_weights sample_g"
_OF_THE_ANALYSIS = """
    absolute_gain fractional_gain regime pure_K_D R_chosen onset shortfall share given_mean_ci mean_K_D K_D_span
    held_out_gain resample quantile solved alike bootstrap curves row ds
"""
# No parameter of the formulas can have one of these names: in a Model, and in a spec.
RESERVED_IN_A_MODEL = PARAMETER_NAMES.union(_NUMBERS.split(), _VARIABLES.split())
RESERVED_IN_A_SPEC = RESERVED_IN_A_MODEL.union(_OTHER_KEYS.split(), _OTHER_ARRAYS.split(), _OF_THE_ANALYSIS.split())


def own_names(formulas: Formulas) -> set[str]:
    """Return the formulas' parameters and steps, each of which wins over a later key of the same name."""
    return {*formulas, *formulas.parameters} - RESERVED_IN_A_SPEC
