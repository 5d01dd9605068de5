"""A release's folder: staging, manifest, STAC catalogue and citation."""
