"""What the user describes: the problem, the catalogue, its checks and remarks, its typeset form."""
