"""A folder for each tab, and what they all fill in: a `Tab`, and the `Screen`s of its job."""
