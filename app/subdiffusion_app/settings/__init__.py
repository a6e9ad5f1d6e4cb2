"""The user's settings, and their conversion to the library's arguments. It holds no widgets."""
