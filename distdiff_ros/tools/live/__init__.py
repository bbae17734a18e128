"""Starting, watching and recording a live team."""
