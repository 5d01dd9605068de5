"""The science of swellmark, as pure functions on arrays. Private: names may change."""
