"""The Problem tab, where the user edits the whole problem or picks one from a gallery."""
