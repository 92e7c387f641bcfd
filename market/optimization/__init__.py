"""Linear, quadratic and mixed-integer programs: written once in `program`, and solved by any solver."""
