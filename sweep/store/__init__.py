"""The Zarr store: where it is (`location`), what it holds (`layout`), its chunks, its life, and its state."""
