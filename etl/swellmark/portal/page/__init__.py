"""The routes that the web page calls. They are private, and may change."""
