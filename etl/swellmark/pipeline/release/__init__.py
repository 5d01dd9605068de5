"""The release step: gate, write and publish a release; compare, repair and prune the published ones."""
