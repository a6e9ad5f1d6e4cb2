"""Shows results as text, HTML and plots, in a terminal or a notebook."""
