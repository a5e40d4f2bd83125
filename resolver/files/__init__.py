"""Opens files as people save them: compressed, in any encoding, or behind a URL."""
