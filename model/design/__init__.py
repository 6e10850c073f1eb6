"""Works out coefficients, word lengths and capacitors from a specification."""
