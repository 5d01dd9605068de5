"""Opening files safely: archives, text encodings, size limits and the reader's subprocess."""
