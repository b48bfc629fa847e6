"""Written by `python -m benchmarks.costs --fit`, for `cost`. Do not edit."""

# fmt: off
TERMS: dict[str, dict[str, float]] = {
    "concave any": {
        "": 0.603, "few spread": 0.27, "span peaks": 0.62, "nodes few": 0.254, "types peaks": 0.559, "span": -1.157,
        "floating peaks": 0.747, "types": 2.028, "spread mix": 0.706, "spread many": 0.406, "nodes spread": 0.091,
        "types spread": -0.804, "uniform": -1.257, "mix peaks": -1.112, "nodes": 0.456, "spread": 2.199,
        "spread spread": -0.214, "floating": 0.702, "few floating": -0.567, "few many": -1.282, "R types": 0.458,
        "few peaks": 0.601, "nodes uniform": 1.67, "span uniform": -1.288
    },
    "concave any, proved": {
        "": 2.481, "few span": 0.492, "spread uniform": 5.133, "spread": 9.766, "spread span": -0.792,
        "nodes types": -0.144, "span uniform": -3.215, "R floating": 0.105, "few peaks": -2.1, "span": -3.564,
        "types uniform": -2.264, "few few": 1.933, "nodes": 1.143, "types": 1.627, "many peaks": -0.495,
        "peaks": -1.591, "floating peaks": 0.917, "R spread": 0.277
    },
    "concave menu": {
        "": -2.67, "types menu": 1.479, "menu floating": 0.342, "nodes span": 0.035, "menu menu": 0.089,
        "sigma peaks": 0.09, "floating": 1.356, "spread mix": 0.198, "types span": -0.037, "nodes": 0.744,
        "few sigma": -0.202, "few floating": -0.609, "spread": 1.153, "R span": 0.413, "R types": -0.6,
        "span span": -0.294, "floating snapshot": 0.515, "nodes snapshot": -0.203, "menu snapshot": 0.212, "R": -0.296,
        "sigma menu": -0.141, "sigma": 0.255, "span menu": 0.253, "nodes floating": -0.235
    },
    "concave range": {
        "": 0.171, "few spread": 1.488, "nodes peaks": 0.067, "spread": -1.134, "snapshot many": 0.236,
        "nodes finite_T": 0.079, "floating": 1.172, "sigma floating": -0.045, "types": 2.148, "few sigma": -0.307,
        "snapshot peaks": 0.525, "types floating": -1.643, "R peaks": -0.279, "spread peaks": 2.844,
        "nodes spread": 0.449, "span peaks": -0.923, "types few": -0.432, "floating peaks": 0.249, "R finite_T": 0.362,
        "nodes few": -0.392, "few floating": 1.409, "nodes": 0.566, "nodes floating": -0.27, "mix peaks": 0.469
    },
    "concave range, proved": {
        "": 0.313, "few spread": 0.215, "nodes spread": 1.111, "types snapshot": 1.555, "floating peaks": 1.146,
        "types floating": -0.526, "sigma uniform": 0.164, "few sigma": -0.333, "span uniform": -2.47,
        "spread spread": 0.17, "nodes uniform": 1.437, "types finite_T": 0.63, "types span": 1.624,
        "snapshot uniform": 0.976, "R snapshot": -0.481, "floating snapshot": 0.628, "types types": -1.35,
        "span span": 0.25, "nodes": 1.319, "nodes span": -0.94, "few uniform": -1.023, "spread uniform": 1.741,
        "R many": 0.211, "spread floating": -0.541
    },
    "other any": {
        "": 1.889, "spread mix": -0.633, "steep peaks": 0.259, "R floating": 1.13, "nodes R": 0.148,
        "nodes peaks": 0.398, "spread uniform": 0.426, "span mix": 1.263, "spread": 1.159, "peaks": 0.933, "span": -0.61
    },
    "other any, proved": {
        "": 4.957, "few spread": 0.607, "spread floating": 0.426, "nodes peaks": 0.813, "steep uniform": 1.563,
        "R": 1.11, "steep peaks": -0.79
    },
    "other menu": {
        "": -1.766, "menu mix": 1.213, "nodes types": -0.056, "span floating": -0.25, "nodes menu": 0.031,
        "nodes peaks": 0.089, "spread sigma": 0.029, "steep naive": 0.153, "floating": 2.347, "R span": 0.385,
        "floating mix": -0.611, "R peaks": -0.307, "menu": 0.979, "nodes": 0.564, "mix": 0.899, "types few": 0.864,
        "peaks": 0.605, "nodes steep": 0.094, "sigma peaks": 0.27, "sigma uniform": 0.117, "sigma menu": -0.098,
        "sigma steep": -0.076, "few peaks": -0.534, "nodes R": -0.171
    },
    "other menu, proved": {
        "": -1.407, "nodes R": -0.024, "menu menu": 0.477, "spread mix": 0.175, "floating": 2.034, "steep peaks": 0.237,
        "nodes mix": 0.051, "few few": 0.983, "R menu": -0.457, "span": 1.947, "menu mix": 1.277, "nodes nodes": 0.049,
        "R": 1.38, "nodes floating": -0.198, "uniform": -0.334, "sigma menu": -0.025, "span span": -0.601,
        "nodes menu": -0.186, "nodes span": 0.264, "floating mix": -0.766, "menu finite_T": 0.128,
        "floating snapshot": 0.428, "types steep": 0.172
    },
    "other range": {
        "": 0.746, "types span": 0.851, "nodes peaks": 0.026, "mix": 2.624, "spread floating": 0.03,
        "span steep": -0.028, "types steep": -0.613, "steep many": 0.142, "nodes finite_T": 0.1,
        "snapshot uniform": 1.208, "types peaks": -0.323, "nodes types": -0.195, "nodes steep": 0.115, "R span": 0.176,
        "peaks": 2.058, "R peaks": -0.318, "nodes span": 0.173, "spread mix": -0.898, "R steep": 0.23,
        "nodes floating": 0.257, "R naive": -0.253, "R snapshot": -0.435, "types snapshot": 0.425, "sigma peaks": 0.144
    },
    "other range, proved": {
        "": 2.745, "R span": -0.208, "nodes mix": -0.238, "mix peaks": 1.002, "finite_T": 0.872, "peaks": -0.457,
        "finite_T mix": -0.457, "many uniform": 0.378, "few snapshot": -0.027, "snapshot uniform": -0.024, "R": 2.208,
        "span span": -0.007, "R R": -0.309, "nodes span": 0.239, "few floating": 0.324, "steep naive": 0.22,
        "mix": 1.502, "few few": 0.329, "nodes snapshot": 0.136
    },
}
