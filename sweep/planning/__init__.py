"""How a grid is cut into chunks, and what they will cost."""
