"""What follows from a Dataset. Nothing here draws, or imports matplotlib."""
