"""Takes authority files through their readers into a store."""
