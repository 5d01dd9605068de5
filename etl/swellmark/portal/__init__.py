"""Downloads and the web page. Only its routes are public."""
