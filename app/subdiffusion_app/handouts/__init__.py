"""Files that live on without the server: an animation for slides, and an offline page."""
