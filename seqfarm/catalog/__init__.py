"""The Zarr catalog. docs/catalog-format.md specifies what is on disk."""
