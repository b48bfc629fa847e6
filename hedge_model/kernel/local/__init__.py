"""Work on one mix: score it, differentiate it, climb from it, and bound what is left to gain."""
