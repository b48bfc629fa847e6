"""How each quantity, axis and model is named and scaled. The figures and the page share it."""
