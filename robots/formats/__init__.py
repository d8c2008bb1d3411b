"""Robot descriptions: from a file to a tree, and back."""
