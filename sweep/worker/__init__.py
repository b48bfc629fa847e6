"""What runs on a worker: from one chunk's index to its files."""
